// Shops' exports, as pieces of text.
import { here } from './measure.mjs';

const SIZES = ['S', 'M', 'L', 'XL'];

const text = (n) => `<p>Größe ${n}: ${'Leicht, robust und für jeden Tag gemacht. '.repeat(4 + (n % 5))}</p>`;
const price = (n) => `${10 + (n % 90)}.${10 + (n % 89)}`;
const link = (n) => `https://shop.example/artikel/${n}`;
const availability = (onstock) => (onstock ? 'in stock' : 'out of stock');

/** `row(n, size)` is a variant of family n. */
export const EXPORTS = {
  shopify: {
    name: 'A Shopify CSV',
    pipeline: 'shopify',
    head: 'Handle,Title,Body (HTML),Vendor,Published,Option1 Name,Option1 Value,Variant SKU,Variant Price,Image Src\n',
    row: (n, size) =>
      `jacke-${n},${size === 0 ? `Jacke ${n},"${text(n).repeat(4)}",Nordfaden,TRUE,Size` : ',,,,'},${SIZES[size]},'0${n},${price(n)},${link(n)}.jpg\n`,
  },
  woocommerce: {
    name: 'A WooCommerce CSV',
    pipeline: 'woocommerce',
    head: 'ID,Type,SKU,Name,Published,Description,In stock?,Regular price,Parent,Attribute 1 name,Attribute 1 value(s)\n',
    row: (n, size) =>
      `${5 * n + size + 1},variation,,Jacke ${n},1,"${text(n)}",1,${price(n)},j-${n},Size,${SIZES[size]}\n${
        size === 3 ? `${5 * n + 5},variable,j-${n},Jacke ${n},1,"${text(n)}",1,,,Size,"S, M, L, XL"\n` : ''
      }`,
  },
  xml: {
    name: 'A Google Merchant XML feed',
    pipeline: 'google-merchant',
    head: '<?xml version="1.0"?>\n<rss xmlns:g="http://base.google.com/ns/1.0"><channel>\n',
    row: (n, size) =>
      `<item><g:id>${n}-${size}</g:id><g:item_group_id>group-${n}</g:item_group_id><title>Jacke ${n}</title>
<description><![CDATA[${text(n)}]]></description><link>${link(n)}</link><g:image_link>${link(n)}.jpg</g:image_link>
<g:price>${price(n)} EUR</g:price><g:availability>${availability((n + size) % 3)}</g:availability><g:color>Blau</g:color>
<g:size>${SIZES[size]}</g:size><g:shipping><g:country>DE</g:country><g:price>4.95 EUR</g:price></g:shipping></item>\n`,
    tail: '</channel></rss>\n',
  },
  pipeline: {
    name: "An ERP's CSV through a user's pipeline",
    pipeline: here('erp.yaml'),
    head: 'Nummer;Vater;Bezeichnung;Text;Preis;Bestand;Gruppe;Größe\n',
    row: (n, size) =>
      `${size === 0 ? `A${n};;Jacke ${n};${text(n)};;9;Jacken;\n` : ''}A${n}-${size};A${n};;;${price(n).replace('.', ',')} €;${(n + size) % 7};;${SIZES[size]}\n`,
  },
};

export const FAMILY_SIZE = SIZES.length + 1;

/** All families in size S, then all in M, and so on. That is the hard case: each variant is far from its family. */
export function* exportText({ head, row, tail = '' }, families) {
  yield head;
  for (const size of SIZES.keys()) for (let n = 0; n < families; n++) yield row(n, size);
  yield tail;
}

/** The variants among make-feed.mjs's documents, as a Google Merchant CSV. */
export function* merchantText(documents) {
  const cell = (value) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  yield 'id,item_group_id,title,description,link,image_link,brand,price,availability,gtin,product_type,color,size\n';
  for (const it of documents) {
    if (it.type !== 'variant') continue;
    const description = `<p class="lead">${it.shortdesc},</p>\n<p>${it.longdesc}</p>`;
    const cells = [it.id, it.parent, it.title, description, `https://shop.example${it.url}`, it.picture_url_main];
    cells.push(it.manufacturer_title, `${it.price} EUR`, availability(String(it.onstock) === 'true'), it.ean);
    cells.push(`Haus > ${it.category[0].title}`, ...it.attributeStr.map(({ value }) => value.split('#')[0]));
    yield `${cells.map(cell).join(',')}\n`;
  }
}
