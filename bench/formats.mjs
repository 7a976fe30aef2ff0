#!/usr/bin/env node
// Time and peak memory of the batch job on large CSV and XML feeds: formats.mjs [MEGABYTES] [CASE...]
//
// Each case is the hard one of its preset: every variant stands far from the rest of its family, so all rows wait on
// disk. Exits with 1 if a count is wrong or a run takes 512 MiB or more. Build first.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { folder, MAIN, printTable, timed } from './measure.mjs';

const MAX_MIB = 512;
const SIZES = ['S', 'M', 'L', 'XL'];

const text = (n) => `<p>Größe ${n}: ${'Leicht, robust und für jeden Tag gemacht. '.repeat(4 + (n % 5))}</p>`;
const price = (n) => `${10 + (n % 90)}.${10 + (n % 89)}`;
const link = (n) => `https://shop.example/artikel/${n}`;
const stock = (n, size) => ((n + size) % 3 ? 'in stock' : 'out of stock');

// `row(n, size)` is a variant of family n. A feed has all families in size S, then all in M, and so on.
const CASES = {
  'google-csv': {
    pipeline: 'google-merchant',
    head: 'id,item_group_id,title,description,link,image_link,price,availability,gtin,color,size\n',
    row: (n, size) =>
      `${n}-${size},group-${n},Jacke ${n},"${text(n)}",${link(n)},${link(n)}.jpg,${price(n)} EUR,${stock(n, size)},0${4e12 + n},Blau,${SIZES[size]}\n`,
  },
  'google-xml': {
    pipeline: 'google-merchant',
    head: '<?xml version="1.0"?>\n<rss xmlns:g="http://base.google.com/ns/1.0"><channel>\n',
    row: (n, size) =>
      `<item><g:id>${n}-${size}</g:id><g:item_group_id>group-${n}</g:item_group_id><title>Jacke ${n}</title>
<description><![CDATA[${text(n)}]]></description><link>${link(n)}</link><g:image_link>${link(n)}.jpg</g:image_link>
<g:price>${price(n)} EUR</g:price><g:availability>${stock(n, size)}</g:availability><g:color>Blau</g:color>
<g:size>${SIZES[size]}</g:size><g:shipping><g:country>DE</g:country><g:price>4.95 EUR</g:price></g:shipping></item>\n`,
    tail: '</channel></rss>\n',
  },
  'google-narrow': {
    pipeline: 'google-merchant',
    head: 'id,item_group_id,title,price,availability,color,size\n',
    row: (n, size) =>
      `${n}-${size},group-${n},Leichte Jacke für jeden Tag ${n},${price(n)} EUR,${stock(n, size)},Blau,${SIZES[size]}\n`,
  },
  shopify: {
    pipeline: 'shopify',
    head: 'Handle,Title,Body (HTML),Vendor,Published,Option1 Name,Option1 Value,Variant SKU,Variant Price,Image Src\n',
    row: (n, size) =>
      `jacke-${n},${size === 0 ? `Jacke ${n},"${text(n).repeat(4)}",Nordfaden,TRUE,Size` : ',,,,'},${SIZES[size]},'0${n},${price(n)},${link(n)}.jpg\n`,
  },
  woocommerce: {
    pipeline: 'woocommerce',
    head: 'ID,Type,SKU,Name,Published,Description,In stock?,Regular price,Parent,Attribute 1 name,Attribute 1 value(s)\n',
    row: (n, size) =>
      `${5 * n + size + 1},variation,,Jacke ${n},1,"${text(n)}",1,${price(n)},j-${n},Size,${SIZES[size]}\n${
        size === 3 ? `${5 * n + 5},variable,j-${n},Jacke ${n},1,"${text(n)}",1,,,Size,"S, M, L, XL"\n` : ''
      }`,
  },
};

function writeFeed(path, { head, row, tail = '' }, megabytes) {
  const familyBytes = (n) => Buffer.byteLength(SIZES.map((_, size) => row(n, size)).join(''));
  let families = 0;
  for (let bytes = 0; bytes < megabytes * 1e6; families++) bytes += familyBytes(families);
  const file = openSync(path, 'w');
  writeSync(file, head);
  for (const size of SIZES.keys()) {
    for (let from = 0; from < families; from += 1000) {
      writeSync(file, Array.from({ length: Math.min(1000, families - from) }, (_, n) => row(from + n, size)).join(''));
    }
  }
  writeSync(file, tail);
  closeSync(file);
  return families * (SIZES.length + 1);
}

function linesIn(path) {
  const [file, buffer] = [openSync(path), Buffer.alloc(1 << 22)];
  let lines = 0;
  for (let size = readSync(file, buffer); size > 0; size = readSync(file, buffer)) {
    for (let at = buffer.indexOf(10); at >= 0 && at < size; at = buffer.indexOf(10, at + 1)) lines++;
  }
  closeSync(file);
  return lines;
}

const [megabytes = '200', ...chosen] = process.argv.slice(2);
const [feed, records] = ['feed', 'records'].map((name) => join(folder, name));
const rows = (chosen.length > 0 ? chosen : Object.keys(CASES)).map((name) => {
  const documents = writeFeed(feed, CASES[name], Number(megabytes));
  const { seconds, cpu, mib } = timed([MAIN, feed, '--pipeline', CASES[name].pipeline, '--out', records, '--quiet']);
  const written = linesIn(records);
  if (written !== documents) throw new Error(`${name} gave ${written} records, and not ${documents}`);
  if (mib >= MAX_MIB) process.exitCode = 1;
  return [name, documents, seconds.toFixed(1), cpu.toFixed(1), Math.round(documents / seconds), Math.round(mib)];
});
const head = ['Feed', 'Documents', 'Seconds', 'CPU seconds', 'Documents a second', 'Peak MiB'];
printTable(`${megabytes} MB a feed; the limit is ${MAX_MIB} MiB`, head, rows);
