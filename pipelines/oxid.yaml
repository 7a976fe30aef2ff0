description: Pages of changes from Makaira's OXID connector
recognize: data and type and sequence and deleted != nil
options: { shop: 1, rows: changes }
needs: [id, type, data]

# `data` is a document in Makaira's format already, but for its type. A deletion has none.
keep: data
fields:
  id: [data.id, id]
  type: [type, data.type]
  delete: deleted
  # A search link has no title, and every document needs one.
  title: ["{{ data.title | plain_text }}", { when: type == "searchlink" and not deleted, from: [data.url, id] }]
  stock: "{{ data.stock | round_up }}"
inherit-attributes: true
rollup: { price: { take: min, among: buyable } }

examples:
  - name: a change and a deletion
    input:
      - { id: a1, sequence: 7, deleted: false, type: product, data: { id: a1, title: Kite, price: "499" } }
      - { id: a2, sequence: 8, deleted: true, type: variant, data: null }
    expect:
      - { id: a1, type: product, title: Kite, price: 499 }
      - { id: a2, type: variant, delete: true }
