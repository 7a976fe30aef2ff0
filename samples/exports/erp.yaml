options: { shop: 1 }

tables:
  categories:
    Damen: { Hemden: women-shirts, Schuhe: women-shoes }
    Küche: kitchen

fields:
  id: Artikelnummer
  parent: Vaterartikel
  title: Bezeichnung
  price: Preis
  weight: Gewicht
  stock: Bestand
  active: Aktiv
  onstock: '{{ Bestand != 0 }}'
  insert: Angelegt am
  category: { each: Warengruppe, fields: { catid: { from: item, table: categories }, path: item } }

attributes:
  color: { title: Farbe, from: Farbe }

inherit: [title, category]
require: [price]
types: { weight: half_float }

examples:
  - input: { Artikelnummer: 007, Bezeichnung: Becher, Preis: '12,90 €', Warengruppe: Küche }
    expect: [{ id: 007, type: product, price: 12.9, category: [{ catid: kitchen }] }]
