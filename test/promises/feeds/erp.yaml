options: { shop: 1 }
fields:
  id: Nummer
  parent: Vater
  title: Name
  price: Preis
inherit: [title]
rollup: { price: min }
