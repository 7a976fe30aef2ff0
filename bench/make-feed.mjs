#!/usr/bin/env node
// Seeded feeds in Makaira's format: make-feed.mjs DOCUMENTS [grouped|shuffled] [SEED] [plain|heavy] > feed.ndjson
//
// plain: about 1 kB a document, with a tenth of the typed values sent as text, as shop exports do.
// heavy: about 4 kB, as PHP writes it: long HTML, \u and \/ escapes, 40 more fields of which each document has some,
//        and attribute values that seldom repeat.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pathToFileURL } from 'node:url';

const WORDS = `Kaffee Maschine Milchaufschäumer Größe Jacke Baumwolle robust leicht für mit und Küche Garten Akku
Schrauber Edelstahl wasserdicht Qualität Sommer Winter Leder Tasche Lampe Stuhl Tisch Premium klassisch modern`.split(
  /\s/,
);
const COLORS = ['Blau', 'Rot', 'Grün', 'Schwarz', 'Weiß', 'Grau'];
const SIZES = ['XS', 'S', 'M', 'L', 'XL', 'XXL'];

export function randomSource(seed) {
  let state = seed;
  const random = () => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (n) => Math.floor(random() * n);
  const pick = (list) => list[below(list.length)];
  return {
    random,
    below,
    pick,
    loose: (value) => (random() < 0.1 ? String(value) : value),
    text: (words) => Array.from({ length: words }, () => pick(WORDS)).join(' '),
    day: () => `20${15 + below(10)}-0${1 + below(9)}-1${below(10)}`,
  };
}

function plain({ random, below, pick, loose, text, day }, id, type, parent) {
  return {
    id,
    type,
    parent,
    shop: '1',
    timestamp: '2026-03-01 10:00:00',
    active: loose(random() < 0.9),
    onstock: loose(random() < 0.8),
    stock: loose(below(500)),
    title: text(4),
    ean: String(4000000000000 + below(1e9)),
    url: `/artikel/${id}.html`,
    picture_url_main: `https://img.shop.example/${id}.jpg`,
    price: loose(below(50000) / 100),
    soldamount: below(2000),
    rating: below(50) / 10,
    insert: day(),
    shortdesc: text(8),
    longdesc: text(type === 'product' ? 70 : 12),
    manufacturerid: `m${below(200)}`,
    manufacturer_title: pick(WORDS),
    category: [{ catid: `c${below(500)}`, shopid: [1], path: '/haus/kueche/', title: pick(WORDS), pos: below(100) }],
    usage_int: loose(below(1000)),
    rate_float: loose(below(10000) / 100),
    new_bool: loose(random() < 0.5),
    release_date: day(),
    sku_str_keyword: `SKU-${id}`,
    model_split_number_string: `X${below(99)}A${below(999)}`,
    attributeStr:
      type === 'product'
        ? [{ id: 'material', title: 'Material', value: `${pick(WORDS)}#${pick(WORDS)}` }]
        : [
            { id: 'color', title: 'Farbe', value: random() < 0.2 ? `${pick(COLORS)}#${pick(COLORS)}` : pick(COLORS) },
            { id: 'size', title: 'Größe', value: pick(SIZES) },
          ],
    attributeInt: [{ id: 'weight_g', title: 'Gewicht', value: loose(50 * below(20)) }],
    attributeFloat: [{ id: 'length', title: 'Länge', value: loose(below(20) / 2) }],
  };
}

function heavy(source, id, type, parent) {
  const { random, below, loose, text } = source;
  const document = plain(source, id, type, parent);
  const paragraph = () => `<p class="text">${text(14)} – <a href="/info/${below(999)}">${text(2)}</a></p>\n`;
  document.longdesc = Array.from({ length: 2 + below(14) }, paragraph).join('');
  document.attributeStr.push({ id: 'pattern', title: 'Muster', value: `${text(1)} ${below(5000)}` });
  document.attributeInt[0].value = loose(below(100000));
  document.attributeFloat[0].value = loose(below(100000) / 100);
  document.images = Array.from({ length: 1 + below(4) }, (_, n) => `https://img.shop.example/${id}/${n}.jpg`);
  for (let n = 0; n < 10; n++) {
    if (random() < 0.8) document[`note${n}_str_short`] = text(3);
    if (random() < 0.8) document[`count${n}_int`] = below(100000);
    if (random() < 0.8) document[`measure${n}_float`] = below(100000) / 100;
    if (random() < 0.8) document[`extra${n}`] = text(1);
  }
  return document;
}

const SHAPES = {
  plain: { make: plain, write: JSON.stringify },
  heavy: {
    make: heavy,
    write: (document) =>
      JSON.stringify(document).replace(/[/\u0080-\uffff]/g, (char) =>
        char === '/' ? '\\/' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
      ),
  },
};

/** A fifth of the products have no variant; the others have one to nine. */
export function* documents(total, { shuffled = false, seed = 7, shape = 'plain' } = {}) {
  const source = randomSource(seed);
  const plan = [];
  for (let p = 0; plan.length < total; p++) {
    plan.push([`p${p}`, 'product', '']);
    const variants = source.random() < 0.2 ? 0 : 1 + source.below(9);
    for (let v = 0; v < variants && plan.length < total; v++) plan.push([`p${p}-v${v}`, 'variant', `p${p}`]);
  }
  for (let i = plan.length - 1; shuffled && i > 0; i--) {
    const j = source.below(i + 1);
    [plan[i], plan[j]] = [plan[j], plan[i]];
  }
  for (const entry of plan) yield SHAPES[shape].make(source, ...entry);
}

/** Documents as lines of NDJSON, spelt as the shape spells them. */
export function* ndjsonText(feed, shape = 'plain') {
  for (const document of feed) yield `${SHAPES[shape].write(document)}\n`;
}

export function writeText(stream, texts) {
  function* pieces() {
    let piece = '';
    for (const text of texts) {
      piece += text;
      if (piece.length < 1 << 20) continue;
      yield piece;
      piece = '';
    }
    yield piece;
  }
  return pipeline(Readable.from(pieces()), stream);
}

export const writeFeed = (stream, feed, shape) => writeText(stream, ndjsonText(feed, shape));

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const [total = 200000, order, seed = 7, shape] = process.argv.slice(2);
  const feed = documents(Number(total), { shuffled: order === 'shuffled', seed: Number(seed), shape });
  await writeFeed(process.stdout, feed, shape);
}
