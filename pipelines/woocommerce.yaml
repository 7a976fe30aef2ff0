description: WooCommerce's product CSV
recognize: Name and Type and (Regular_price or Visibility_in_catalog)
options: { shop: 1 }
needs: [Type, Name, Regular price]

tables:
  # Drafts are -1 and private products 0 (in some versions 2). The exporter puts an apostrophe before a minus.
  published: { 1: true, 0: false, -1: false, "'-1": false, 2: false, publish: true, draft: false, private: false }
  in stock: { backorder: true, onbackorder: true, instock: true, outofstock: false }
  searchable: { visible: true, search: true, catalog: false, hidden: false }
  off lists: { visible: false, catalog: false, search: true, hidden: true }

fields:
  title: Name
  sku_str_keyword: SKU
  ean: GTIN, UPC, EAN, or ISBN
  shortdesc: '{{ Short_description | replace: "\\n", "\n" }}'
  longdesc: '{{ Description | replace: "\\n", "\n" }}'
  price: [Sale price, Regular price]
  regular_price: { when: Sale_price, from: Regular price }
  onstock: { from: In stock?, table: in stock, unknown: keep }
  # A variation whose product keeps the stock says "parent".
  stock: { when: Stock != "parent", from: "{{ Stock | strip_apostrophe }}" }
  picture_url_main: images.0
  sort: "{{ Position | strip_apostrophe }}"

columns:
  images: { from: Images, split: "," }
  is variation: '{{ (Type | downcase) contains "variation" }}'
  is published: { from: Published, table: published, unknown: keep }

documents:
  product:
    when: not is_variation
    key: [SKU, "{% if ID %}id:{{ ID }}{% endif %}"]
    fields:
      id: [ID, SKU, Name]
      active: is published
      searchable: { from: Visibility in catalog, table: searchable }
      hideOnLists: { from: Visibility in catalog, table: off lists }
      featured_bool: Is featured?
      manufacturer_title: Brands
      url: External URL
      searchkeys: { from: Tags, split: "," }
      images_data_only: images
      category:
        each: { from: Categories, split: "," }
        fields: { catid: item, path: item, title: "{{ item | split: '>' | last }}" }
    attributes:
      attributes: { each: Attribute * name, name: item, from: Attribute * value(s), split: "," }
    rollup: { price: min }

  variant:
    when: is_variation
    key: [Parent]
    fields:
      id: [ID, SKU, '{{ Parent }}/{{ ["Attribute * value(s)"] | join: "/" }}']
      type: { value: variant }
      parent: '{% assign start = Parent | slice: 0, 3 %}{% if start == "id:" %}{{ Parent | remove_first: "id:" }}{% else %}{{ Parent }}{% endif %}'
      active: [{ when: _product.active == false, value: false }, is published]
    attributes:
      attributes:
        each: Attribute * name
        name: item
        # No value means "any", so the variation stands for all of its product's.
        from:
          - { from: Attribute * value(s), split: "," }
          - '{{ _product.attributeStr | where: "id", (item | downcase) | map: "value" | first }}'
    inherit: [manufacturer_title, category, picture_url_main, searchable, hideOnLists]

examples:
  - name: a variation before its product, which it names by SKU, and with any size
    input: |
      ID,Type,SKU,Name,Published,In stock?,Regular price,Sale price,Parent,Attribute 1 name,Attribute 1 value(s)
      8,"variation, virtual",,Tee,1,backorder,20,15,tee,Size,
      7,variable,tee,Tee,1,1,,,,Size,"S, 1\,5 XL"
    expect:
      - { id: "8", parent: "7", price: 15, onstock: true, attributeStr: [{ value: S }, { value: "1,5 XL" }] }
      - { id: "7", type: product, price: 15 }
