// The job as one would first write it, for make-feed.mjs's fields, with the feed in memory: zod.mjs FEED OUT
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import ndjson from 'ndjson';
import { z } from 'zod';

const [feed, out] = process.argv.slice(2);

const bool = z.union([z.boolean(), z.stringbool()]);
const float = z.coerce.number();
const int = float.int();
const entries = (value) => z.array(z.object({ id: z.string(), title: z.string().optional(), value }));
const schema = z.looseObject({
  id: z.string().min(1),
  type: z.enum(['product', 'variant']),
  parent: z.string(),
  shop: z.string(),
  title: z.string().min(1),
  active: bool,
  onstock: bool,
  stock: int,
  price: float,
  soldamount: float,
  rating: float,
  insert: z.iso.date(),
  usage_int: int,
  rate_float: float,
  new_bool: bool,
  release_date: z.iso.date(),
  attributeStr: entries(z.string()).transform((all) =>
    all.flatMap((it) => it.value.split('#').map((value) => ({ ...it, value }))),
  ),
  attributeInt: entries(int),
  attributeFloat: entries(float),
});

const all = [];
for await (const sent of createReadStream(feed).pipe(ndjson.parse())) all.push(schema.parse(sent));

const variantsOf = new Map();
for (const it of all) {
  if (it.type === 'variant') variantsOf.set(it.parent, [...(variantsOf.get(it.parent) ?? []), it]);
}

function scale(read) {
  const [min, max] = all.map(read).reduce(([a, b], it) => [Math.min(a, it), Math.max(b, it)], [Infinity, -Infinity]);
  return (it) => (Math.log1p(read(it)) - Math.log1p(min)) / (Math.log1p(max) - Math.log1p(min));
}
const newest = all.reduce((time, it) => Math.max(time, Date.parse(it.insert)), 0);
const age = scale((it) => (newest - Date.parse(it.insert)) / 86_400_000);
const boosts = Object.entries({
  mak_boost_norm_sold: scale((it) => it.soldamount),
  mak_boost_norm_rating: scale((it) => it.rating),
  mak_boost_norm_revenue: scale((it) => it.soldamount * it.price),
  mak_boost_norm_insert: (it) => 1 - age(it),
});

function aggregate(variants) {
  const byId = new Map();
  for (const it of variants.filter(({ active, onstock }) => active && onstock)) {
    for (const { id, title, value } of [...it.attributeStr, ...it.attributeInt, ...it.attributeFloat]) {
      if (!byId.has(id)) byId.set(id, { id, title, value: [] });
      if (!byId.get(id).value.includes(value)) byId.get(id).value.push(value);
    }
  }
  return [...byId.values()];
}

let sequence = 0;
function complete(it, more) {
  const isVariant = it.type === 'variant';
  const datatype = isVariant ? 'makaira-product' : 'makaira-productgroup';
  Object.assign(it, { datatype, es_id: `${it.id}_${datatype}`, isVariant, isPseudo: false, ...more });
  it.join_field = { name: datatype, parent: isVariant ? `${it.parent}_makaira-productgroup` : undefined };
  for (const [name, score] of boosts) it[name] = Math.round(score(it) * 1e6) / 1e6;
  return Object.assign(it, { makairaImport: '2026-01-01T00:00:00Z', sequence: ++sequence });
}

function* records() {
  for (const it of all) {
    if (it.type === 'variant') {
      yield complete(it);
      continue;
    }
    const id = variantsOf.has(it.id) ? '' : createHash('md5').update(`${it.id}.variant.new`).digest('hex');
    const pseudo = id && { ...it, id, type: 'variant', parent: it.id };
    const suggest = { input: [it.title, it.manufacturer_title] };
    yield complete(it, { attributes: aggregate(variantsOf.get(it.id) ?? [pseudo]), suggest });
    if (pseudo) yield complete(pseudo, { isPseudo: true });
  }
}

await pipeline(Readable.from(records()), ndjson.stringify(), createWriteStream(out));
