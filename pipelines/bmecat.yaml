description: BMEcat catalogues in the versions 1.2 and 2005
recognize: (SUPPLIER_AID or SUPPLIER_PID or (GROUP_ID and GROUP_NAME)) and not title
options:
  shop: 1
  # BMEcat's numbers always have a decimal point.
  locale: en-US
  rows: ARTICLE|PRODUCT|CATALOG_STRUCTURE|ARTICLE_TO_CATALOGGROUP_MAP|PRODUCT_TO_CATALOGGROUP_MAP
needs: [article number]

# Each under its name in 1.2, and then in 2005.
columns:
  article number: [SUPPLIER_AID, SUPPLIER_PID.0]
  details: [ARTICLE_DETAILS, PRODUCT_DETAILS]
  features: "{{ loose_features | union: grouped_features }}"
  loose features: [ARTICLE_FEATURES.FEATURE, PRODUCT_FEATURES.FEATURE]
  grouped features: PRODUCT_FEATURES.FEATURE_GROUP.FEATURE
  feature name:
    - '{{ feature | in_language: "FNAME", _language | first }}'
    - '{{ feature.FTEMPLATE | in_language: "FT_NAME", _language | first }}'
  feature values:
    - '{{ feature | in_language: "FVALUE", _language }}'
    # A value from a classification has its words here. A heading only repeats its name.
    - '{{ feature | in_language: "FVALUE_DETAILS", _language | without: feature_name }}'
  unit: [feature.FUNIT, feature.FTEMPLATE.FT_UNIT]

  valid from:
    [period.VALID_START_DATE, '{{ period.DATETIME | where: "@type", "valid_start_date" | map: "DATE" | first }}']
  valid until: [period.VALID_END_DATE, '{{ period.DATETIME | where: "@type", "valid_end_date" | map: "DATE" | first }}']
  prices:
    each: [ARTICLE_PRICE_DETAILS, PRODUCT_PRICE_DETAILS]
    as: period
    when: "_now | between: valid_from, valid_until"
    from:
      each: [period.ARTICLE_PRICE, period.PRODUCT_PRICE]
      when: '["item.PRICE_AMOUNT"] and ["item.PRICE_AMOUNT"] != 0'
      fields:
        amount: item.PRICE_AMOUNT
        factor: [item.PRICE_FACTOR, 1]
        tier: [item.LOWER_BOUND, 1]
        rank: { from: item.@price_type, table: price ranks, default: 9 }
        currency: { from: item.PRICE_CURRENCY, table: currency ranks, default: 9 }
        code: item.PRICE_CURRENCY
  best price: '{{ prices | by_position: "tier" | by_position: "rank" | by_position: "currency" | first }}'
  price quantity: [ARTICLE_ORDER_DETAILS.PRICE_QUANTITY, PRODUCT_ORDER_DETAILS.PRICE_QUANTITY]
  priced units: "{% if price_quantity > 0 %}{{ price_quantity }}{% else %}1{% endif %}"

  source: '{{ item | in_language: "MIME_SOURCE", _language | first }}'
  is image:
    - { when: '(["item.MIME_TYPE"] | downcase) contains "image"', value: true }
    - { from: '{{ source | split: "?" | first | split: "." | last }}', table: image endings, default: false }
  picture rank: { from: [item.MIME_PURPOSE, { value: normal }], table: picture ranks, unknown: drop }
  files:
    each: MIME_INFO.MIME
    when: source and is_image and picture_rank
    fields: { url: source, rank: picture rank, position: [{ when: picture_rank < 3, from: [item.MIME_ORDER, 1000] }] }
  pictures: '{{ files | by_position: "rank" | by_position | map: "url" }}'
  # BMEcat has no flags. A default, unlike a constant, leaves a partial update alone.
  yes by default: { when: false, value: true, default: true }

tables:
  price ranks: { net_list: 1, gros_list: 2, net_customer: 3, nrp: 4 }
  currency ranks: { EUR: 1 }
  picture ranks: { normal: 1, detail: 2, thumbnail: 3 }
  image endings: { jpg: true, jpeg: true, png: true, gif: true, webp: true }

lookups:
  group ids: { when: CATALOG_GROUP_ID, key: [ART_ID, PROD_ID], gives: CATALOG_GROUP_ID, for: article number }
  catalog groups:
    key: GROUP_ID
    gives:
      fields:
        id: GROUP_ID
        name: '{{ _row | in_language: "GROUP_NAME", _language | first | plain_text }}'
        parent: PARENT_ID
    for: group ids
    climb: parent

documents:
  product:
    when: not GROUP_ID and not CATALOG_GROUP_ID
    fields:
      id: article number
      delete: { when: '["@mode"] == "delete"', value: true }
      title: '{{ details | in_language: "DESCRIPTION_SHORT", _language | first | plain_text }}'
      longdesc: '{{ details | in_language: "DESCRIPTION_LONG", _language | first }}'
      searchkeys: '{{ details | in_language: "KEYWORD", _language }}'
      sku_str_keyword: article number
      ean: [details.EAN, details.INTERNATIONAL_PID]
      mpn_str_keyword: [details.MANUFACTURER_AID, details.MANUFACTURER_PID]
      manufacturer_title: '{{ ["details.MANUFACTURER_NAME"] | plain_text }}'
      price: >-
        {{ best_price.amount | times: best_price.factor | divided_by: priced_units | in_currency: best_price.code }}
      picture_url_main: pictures.0
      images_data_only: "{{ pictures | without: pictures[0] }}"
      category:
        - { each: catalog groups, fields: { catid: item.id, title: item.name } }
        - { each: group ids, fields: { catid: item } }
      active: yes by default
      onstock: yes by default
    attributes:
      features:
        each: features
        as: feature
        when: feature_name
        name: feature name
        from: { each: feature values, from: "{{ item | plain_text }} {{ unit }}" }

examples:
  - name: a price for a hundred, in its first tier, and a group that is linked after the article
    input: |
      <BMECAT version="2005"><T_NEW_CATALOG>
      <CATALOG_STRUCTURE><GROUP_ID>2</GROUP_ID><GROUP_NAME>Screws</GROUP_NAME></CATALOG_STRUCTURE>
      <PRODUCT><SUPPLIER_PID>007</SUPPLIER_PID>
        <PRODUCT_DETAILS><DESCRIPTION_SHORT>Screw</DESCRIPTION_SHORT></PRODUCT_DETAILS>
        <PRODUCT_ORDER_DETAILS><PRICE_QUANTITY>100</PRICE_QUANTITY></PRODUCT_ORDER_DETAILS>
        <PRODUCT_PRICE_DETAILS>
          <PRODUCT_PRICE price_type="net_list"><PRICE_AMOUNT>9</PRICE_AMOUNT><LOWER_BOUND>1000</LOWER_BOUND></PRODUCT_PRICE>
          <PRODUCT_PRICE price_type="net_list"><PRICE_AMOUNT>12</PRICE_AMOUNT><LOWER_BOUND>1</LOWER_BOUND></PRODUCT_PRICE>
        </PRODUCT_PRICE_DETAILS></PRODUCT>
      <PRODUCT_TO_CATALOGGROUP_MAP><PROD_ID>007</PROD_ID><CATALOG_GROUP_ID>2</CATALOG_GROUP_ID></PRODUCT_TO_CATALOGGROUP_MAP>
      </T_NEW_CATALOG></BMECAT>
    expect:
      - { id: "007", title: Screw, price: 0.12, category: [{ catid: "2", title: Screws }] }
