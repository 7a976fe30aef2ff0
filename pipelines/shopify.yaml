description: Shopify's product CSV, a bulk operation's JSONL, and products.json
recognize: >-
  (Handle and (Option1_Value or Variant_Price or Variants or Body_HTML))
  or (id contains "gid://shopify/")
options: { shop: 1, rows: products }
needs: [Handle, Title]

# Each under its name in the older CSV, then in the newer one, then in JSON. Case, spaces and brackets do not count.
columns:
  Handle: [Handle, URL handle]
  Body (HTML): [Body (HTML), descriptionHtml, Description]
  Type: [Type, product_type]
  Published: [Published, Published on online store]
  Variant SKU: [Variant SKU, SKU]
  Variant Barcode: [Variant Barcode, Barcode]
  Variant Price: [Variant Price, Price]
  Variant Compare At Price: [Variant Compare At Price, Compare-at price]
  Variant Grams: [Variant Grams, Weight value (grams)]
  Variant Inventory Tracker: [Variant Inventory Tracker, Inventory tracker]
  Variant Inventory Qty: [Variant Inventory Qty, Inventory quantity]
  Variant Inventory Policy: [Variant Inventory Policy, Continue selling when out of stock]
  Variant Image: [Variant Image, Variant image URL]
  Image Src: [Image Src, Product image URL, image.src, images.0.src, featuredImage.url, featuredMedia.preview.image.url]

  is listed: { from: Status, table: status }
  sells on: { from: Variant Inventory Policy, table: policy, unknown: keep }
  is json: '{{ id contains "gid://" or _row.variants != nil or _row.__parentId != nil }}'
  product handle: [Handle, "{{ Title | slugify }}"]

tables:
  status: { active: true, draft: false, archived: false, unlisted: false }
  policy: { continue: true, deny: false }

documents:
  product:
    when: (Title and not is_json) or _row.variants or id contains "/Product/"
    once: not is_json
    fields:
      id: [{ when: is_json, from: '{{ id | split: "/" | last }}' }, product handle]
      title: Title
      longdesc: Body (HTML)
      url: [onlineStoreUrl, "{% if Handle %}/products/{{ Handle }}{% endif %}"]
      picture_url_main: Image Src
      manufacturer_title: Vendor
      category: { each: Type, fields: { catid: item, title: item } }
      searchkeys: { from: Tags, split: "," }
      meta_description: [SEO Description, seo.description]
      insert: created_at
      price: priceRangeV2.minVariantPrice.amount
      active:
        - { when: is_listed == false or (_row.created_at and not _row.published_at), value: false }
        - Published
        - true
      options_data_only:
        - { fields: { option1: Option1 Name, option2: Option2 Name, option3: Option3 Name } }
        - { fields: { option1: options.0.name, option2: options.1.name, option3: options.2.name } }
    rollup: { price: min, onstock: any }

  csv variant:
    when: (Option1_Value or Variant_Price) and not is_json
    fields:
      id: '{{ product_handle }}/{{ ["Option* Value"] | join: "/" | default: "Default Title" }}'
      type: { value: variant }
      parent: product handle
      sku_str_keyword: "{{ Variant_SKU | strip_apostrophe }}"
      ean: "{{ Variant_Barcode | strip_apostrophe }}"
      price: Variant Price
      compare_at_price: Variant Compare At Price
      stock: Variant Inventory Qty
      onstock:
        - { when: not Variant_Inventory_Tracker or sells_on == true, value: true }
        - { when: Variant_Inventory_Qty, from: "{{ Variant_Inventory_Qty > 0 }}" }
      grams_float: Variant Grams
      picture_url_main: Variant Image
    attributes:
      option:
        each: Option* Value
        when: item != "Default Title"
        name: [Option* Name, _product.options_data_only.option*]
        split: false
    inherit: &inherited [title, active, url, picture_url_main, manufacturer_title, category]

  # A line of a bulk operation is one variant; products.json has a list of them in each product.
  json variant:
    each: [{ when: id contains "/ProductVariant/", from: _row }, variants.nodes, variants.edges.node, variants]
    as: variant
    fields:
      id: '{{ variant.id | split: "/" | last }}'
      type: { value: variant }
      parent: '{{ _row.__parentId | default: variant.product.id | default: id | split: "/" | last }}'
      sku_str_keyword: variant.sku
      ean: variant.barcode
      price: [variant.price.amount, variant.price]
      compare_at_price: [variant.compare_at_price.amount, variant.compare_at_price]
      stock: variant.inventory_quantity
      onstock:
        - variant.availableForSale
        - variant.available
        - when: >-
            (variant.inventory_policy and not variant.inventory_management) or variant.inventoryItem.tracked == false
            or variant.inventory_policy == "continue" or variant.inventoryPolicy == "CONTINUE"
          value: true
        - { when: variant.inventory_quantity, from: "{{ variant.inventory_quantity > 0 }}" }
        - { when: variant.inventoryQuantity, from: "{{ variant.inventoryQuantity > 0 }}" }
      grams_float: variant.grams
      picture_url_main: [variant.featured_image.src, variant.image.url]
    attributes:
      option:
        {
          each: variant.selectedOptions,
          when: item.value != "Default Title",
          name: item.name,
          from: item.value,
          split: false,
        }
      option1: { when: variant.option1 != "Default Title", name: options.0.name, from: variant.option1, split: false }
      option2: { name: options.1.name, from: variant.option2, split: false }
      option3: { name: options.2.name, from: variant.option3, split: false }
    inherit: *inherited

examples:
  - name: only the first row names the options, and the last adds an image
    input: |
      Handle,Title,Published,Option1 Name,Option1 Value,Variant SKU,Variant Price,Image Src
      tee,Tee,FALSE,COLOR,Red,'007,20.00,a.jpg
      tee,,,,No. #5,,18.00,
      tee,,,,,,,b.jpg
    expect:
      - { id: tee, type: product, active: false, price: 18 }
      - { id: tee/Red, parent: tee, title: Tee, active: false, sku_str_keyword: "007" }
      - { id: "tee/No. #5", attributeStr: [{ id: color, title: COLOR, value: "No. #5" }] }
