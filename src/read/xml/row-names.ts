/** What the elements of XML feeds are usually called. All patterns but `PRODUCT_TAG` are for folded names. */

const PRODUCT = 'shopitem|product|produkt|produit|producto|prodotto|article|artikel|offer';

export const PRODUCT_NAME = new RegExp(`^(?:${PRODUCT})$`);
/** The start of a product, or of a feed whose root says what its rows are. */
export const PRODUCT_TAG = new RegExp(`<(?:\\w+:)?(?:${PRODUCT}|rss)[\\s>]`, 'i');
/** These may be rows of anything. */
export const ROW_NAME = /^(?:item|entry|row|record)$/;
/** Lists that come along with the products. */
export const SIDE_LIST =
  /categor|kategor|group|gruppe|catalogstructure|currenc|brand|manufacturer|hersteller|supplier|^head(?:er)?$/;
export const PRICE_NAME = /price|preis|prix|precio|prezzo|prijs|cena/;

/** The rows of the formats that have a standard, by their root. */
export const ROWS_BY_ROOT = new Map([
  ['rss', ['item']],
  ['rdf', ['item']],
  ['feed', ['entry']],
  ['bmecat', ['article', 'product']],
  ['ymlcatalog', ['offer']],
]);
