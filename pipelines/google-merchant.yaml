description: Google Merchant Center and Meta feeds as RSS, Atom, TSV or CSV
recognize: image_link or (link and availability) or (item_group_id and availability)
options: { shop: 1 }
needs: [id, title]

# RSS and Atom have elements of these names too, and the feed's own win.
columns:
  id: ["g:id", id]
  title: ["g:title", title]
  description: ["g:description", description, summary]
  link: ["g:link", link, link.@href]
  # Some exporters write 0 for "no sale".
  sale price: { when: sale_price != 0, from: sale_price }

tables:
  availability:
    in stock: true
    in_stock: true
    instock: true
    limited availability: true
    limited_availability: true
    available for order: true
    preorder: true
    pre-order: true
    backorder: true
    build_to_order: true
    out of stock: false
    out_of_stock: false
    outofstock: false
    discontinued: false
    pending: false
    mark_as_sold: false

fields:
  id: id
  title: title
  longdesc: description
  url: link.0
  picture_url_main: image_link.0
  images_data_only:
    { each: additional_image_link, from: '{{ item | replace: ",http", " http" | replace: ", ", " " }}', split: " " }
  manufacturer_title: brand
  price: [sale price, price]
  regular_price: { when: sale_price, from: price }
  active: [{ when: "status == 'archived'", value: false }, true]
  onstock: { from: availability, table: availability }
  ean: gtin
  mpn_str_keyword: mpn
  condition_str_keyword: condition
  category:
    each: [product_type, google_product_category]
    fields: { catid: item, path: item, title: "{{ item | split: '>' | last }}" }

attributes:
  color: { title: Color, from: [color, colour], split: false }
  size: { title: Size, from: size, split: false }
  material: { title: Material, from: material, split: false }
  pattern: { title: Pattern, from: pattern, split: false }
  gender: { title: Gender, from: gender, split: false }
  age_group: { title: Age group, from: age_group, split: false }

documents:
  # A group has no row of its own, so its first variant speaks for it.
  group:
    when: item_group_id
    once: true
    fields: { id: item_group_id, ean: null, mpn_str_keyword: null, onstock: null }
    attributes: { color: null, size: null, material: null, pattern: null, gender: null, age_group: null }
    rollup: { onstock: any, active: any }
  variant:
    when: item_group_id
    fields: { type: { value: variant }, parent: item_group_id }
  product:
    when: not item_group_id

examples:
  - name: a product is in stock if any of its variants is
    input:
      - { id: a-s, item_group_id: a, title: Shirt, price: 14.30 EUR, availability: out of stock, size: S }
      - { id: b, title: Cap, price: 9.00 EUR, sale_price: 7.50 EUR, availability: in_stock, gtin: "0012345678905" }
      - { id: a-m, item_group_id: a, title: Shirt, price: 14.30 EUR, availability: preorder, size: M }
    expect:
      - { id: a, type: product, title: Shirt, price: 14.3, onstock: true }
      - { id: a-s, parent: a, onstock: false }
      - { id: b, type: product, price: 7.5, regular_price: 9, ean: "0012345678905" }
      - { id: a-m, parent: a, attributeStr: [{ id: size, value: M }] }
