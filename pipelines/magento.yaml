description: Magento 2's product CSV, with configurable products and store views
recognize: sku and attribute_set_code and product_type and not title
options: { shop: 1 }
needs: [sku, product_type]

columns:
  is enabled: { from: "{{ product_online | whole_number }}", table: online, unknown: keep }
  is listed alone: { from: visibility, table: listed, unknown: drop }
  is in stock:
    - is_in_stock
    - { when: manage_stock == 0 and use_config_manage_stock != 1, value: true }
    - { when: qty, from: "{{ (qty | round_up) > 0 or allow_backorders > 0 }}" }
  is on sale:
    when: special_price
    from: "{{ special_price | on_sale: price, _now, special_price_from_date, special_price_to_date }}"
  current price: [{ when: is_on_sale, from: special_price }, price]
  further: "{{ additional_attributes | pairs }}"
  is filter: { from: item.name, table: filters, default: true }
  gallery: { from: additional_images, split: "," }
  pictures: '{{ base_image | default: small_image | default: thumbnail_image | union: gallery | without: "no_selection" }}'
  # A comma before a space belongs to a name.
  category paths:
    from: '{{ categories | replace: ", Default Category", ",Default Category" | replace: ", ", "\\, " }}'
    split: ","

tables:
  online: { 1: true, 0: false, 2: false, enabled: true, disabled: false }
  listed: { Not Visible Individually: false, "Catalog, Search": true, Catalog: true, Search: true }
  searchable: { "Catalog, Search": true, Catalog: false, Search: true }
  off lists: { "Catalog, Search": false, Catalog: false, Search: true }
  # What stands among the attributes and is none for shoppers.
  filters:
    sku: false
    cost: false
    price: false
    image: false
    default: false
    display: false
    has_options: false
    required_options: false
    quantity_and_stock_status: false
    shipment_type: false
    links_purchased_separately: false
    gift_message_available: false
    gift_wrapping_available: false
    is_returnable: false
    ean: false
    gtin: false

lookups:
  # A configurable product names its children, and a child does not name its parent.
  configurables:
    each: { from: configurable_variations, split: "|" }
    key: '{{ item | pairs | where: "name", "sku" | map: "value" }}'
    gives: { fields: { sku: sku, options: "{{ item | pairs }}", active: is enabled, onstock: is_in_stock } }
    for: sku
  default rows: { when: not store_view_code, key: sku, gives: true, for: { when: store_view_code, from: sku } }
  member prices:
    when: is_enabled != false and not store_view_code
    key: sku
    gives: current price
    for: { each: { from: associated_skus, split: "," }, from: '{{ item | split: "=" | first }}' }

skip:
  it holds what differs in one store view: default_rows

fields:
  id: sku
  title: "{{ name | plain_text }}"
  sku_str_keyword: "{{ sku | strip_apostrophe }}"
  ean: [ean, gtin, '{{ further | where: "name", "ean" | map: "value" | first }}']
  shortdesc: "{{ short_description | unquote }}"
  longdesc: "{{ description | unquote }}"
  meta_description: meta_description
  meta_keywords: { from: meta_keywords, split: "," }
  price: [current price, "{{ member_prices | lowest }}"]
  regular_price: { when: is_on_sale, from: price }
  stock: "{{ qty | unquote | round_up }}"
  picture_url_main: pictures.0
  images_data_only: "{{ pictures | without: pictures[0] }}"
  manufacturer_title:
    [manufacturer, '{{ further | where: "name", "manufacturer" | map: "value" | first | plain_text }}']
  # The root of the tree is no category that shoppers see.
  category: '{{ category_paths | categories: "/", 1 }}'
  insert: "{{ created_at | short_date }}"

documents:
  # A child that is listed by itself is a product too.
  product:
    when: is_listed_alone or not configurables
    once: store_view_code
    fields:
      url: "{% if url_key %}/{{ url_key }}.html{% endif %}"
      active: [{ when: is_listed_alone == false, value: false }, is enabled]
      onstock: is in stock
      searchable: { from: visibility, table: searchable, unknown: drop }
      hideOnLists: { from: visibility, table: off lists, unknown: drop }
    attributes:
      further:
        each: further
        when: is_filter and item.value.size <= 255
        name: item.name
        from: "{{ item.value | plain_text }}"
        split: "|"
    rollup: { price: { take: min, among: buyable }, onstock: any }

  variant:
    each: "{{ configurables | union }}"
    as: parent
    once: store_view_code
    fields:
      # A child of several products is a variant of each.
      id: [{ when: "parent.sku == configurables[0].sku", from: sku }, "{{ parent.sku }}/{{ sku }}"]
      type: { value: variant }
      parent: parent.sku
      active: [{ when: parent.active == false, value: false }, is enabled]
      onstock: [{ when: parent.onstock == false, value: false }, is in stock]
    attributes:
      options:
        { each: parent.options, when: is_filter, name: item.name, from: "{{ item.value | plain_text }}", split: false }
      further:
        each: further
        when: 'is_filter and item.value.size <= 255 and (parent.options | has: "name", item.name) == false'
        name: item.name
        from: "{{ item.value | plain_text }}"
        split: "|"
    inherit: [url, picture_url_main, manufacturer_title, category, searchable, hideOnLists]
    inherit-attributes: true

examples:
  - name: a child before its parent, and a row for another store view
    input: |
      sku,store_view_code,attribute_set_code,product_type,name,product_online,price,is_in_stock,configurable_variations
      T-S,,Default,simple,Tee S,1,12,1,
      T,,Default,configurable,Tee,1,,1,"sku=T-S,size=S"
      T,de,Default,configurable,Hemd,,,,
    expect:
      - { id: T-S, parent: T, attributeStr: [{ id: size, value: S }] }
      - { id: T, type: product, title: Tee, price: 12 }
