# A pipeline as a user writes it: paths, templates, a table, an attribute and family rules.
options: { shop: 1, locale: de }
tables:
  groups: { Jacken: jackets, Hosen: trousers }
fields:
  id: Nummer
  parent: Vater
  title: Bezeichnung
  longdesc: Text
  url: "/artikel/{{ Nummer | downcase }}"
  price: Preis
  stock: Bestand
  onstock: "{{ Bestand != 0 }}"
  category: { each: Gruppe, fields: { catid: { from: item, table: groups }, title: item } }
attributes:
  size: { title: Größe, from: Größe }
inherit: [title, category]
rollup: { price: min }
