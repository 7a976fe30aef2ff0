description: Pages of variations from the plentymarkets REST API
recognize: id and ((itemId and isMain != nil) or base.itemId)
options: { shop: 1, rows: entries }
needs: [id, itemId]

# One route has a variation's own fields under `base`, the other at the top.
columns:
  own: [base, _row]
  text: '{{ texts | find: "lang", _language }}'
  texts: [base.texts, texts, variationTexts, itemTexts, own.item.texts]
  # Which of the shop's sales prices is the one to show. By default it is each variation's first.
  price: prices.0.price
  prices: [salesPrices, variationSalesPrices]
  images: [images.url, base.images.url, itemImages.url]
  net stock: [own.stock.netStock, stock.netStock]
  stock: { when: net_stock, from: "{{ net_stock | sum | floor }}" }

fields:
  title: [text.name, text.name1, own.name, own.number]
  shortdesc: [text.shortDescription, text.previewDescription]
  longdesc: text.description
  meta_description: text.metaDescription
  searchkeys: [text.keywords, text.metaKeywords]
  url: text.urlPath
  picture_url_main: images.0
  manufacturerid: { when: own.item.manufacturerId != 0, from: own.item.manufacturerId }
  insert: [own.item.createdAt, own.createdAt]
  category:
    each: [categories, variationCategories]
    fields: { catid: item.categoryId, pos: item.position }

documents:
  # An item has no entry of its own, and not always a main variation, so its first variation speaks for it.
  product:
    when: own.itemId
    once: true
    fields: { id: own.itemId }
    rollup: { price: min, active: any, onstock: any }

  variant:
    fields:
      id: id
      type: { value: variant }
      parent: own.itemId
      sku_str_keyword: own.number
      model_split_number_string: own.model
      ean: [barcodes.code, variationBarcodes.code]
      price: price
      active: own.isActive
      stock: stock
      # Only a limit of 1 ties selling to the net stock.
      onstock: "{{ own.stockLimitation != 1 or stock == nil or stock > 0 }}"
      sort: own.position
    attributes:
      option:
        each: [attributeValues, variationAttributeValues]
        name: [item.attribute.backendName, item.attributeId]
        from:
          - '{{ item.attributeValue.valueNames | where: "lang", _language | map: "name" | first }}'
          - item.attributeValue.backendName
          - item.valueId
        split: false

examples:
  - name: an item without a main variation or texts
    input:
      - { id: 11, base: { itemId: 5, isMain: false, isActive: false, number: A-1 }, salesPrices: [{ price: 20 }] }
      - { id: 12, itemId: 5, isMain: false, isActive: true, name: Sofa, salesPrices: [{ price: 18 }] }
    expect:
      - { id: "5", type: product, title: A-1, active: true, price: 18 }
      - { id: "11", parent: "5", active: false }
      - { id: "12", parent: "5", title: Sofa }
