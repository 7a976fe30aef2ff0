#!/usr/bin/env node
// Rates a phone shop's products for the phrases of phone-phrases.tsv, as input for relevance.mjs.
//   node bench/rate-phones.mjs ecommerce.json > ratings.ndjson
// The phrases and their patterns are model-labelled. A title that matches all of a phrase's patterns gets 2, and one
// that matches the first and all others but one gets 1.
import { readFileSync } from 'node:fs';
import { here } from './measure.mjs';

const titles = [...new Set(JSON.parse(readFileSync(process.argv[2], 'utf8')).map(({ name }) => name))];
const write = (row) => console.log(JSON.stringify(row));

// A row rated 0 for each product, so that this one file can serve as the products too.
for (const [id, title] of titles.entries()) write({ id, title, phrase: '', rating: 0 });
for (const line of readFileSync(here('phone-phrases.tsv'), 'utf8').trim().split('\n')) {
  const [phrase, ...sources] = line.split('\t');
  const [kind, ...details] = sources.map((source) => new RegExp(source, 'i'));
  for (const [id, title] of titles.entries()) {
    const plain = title.replace(/[®™]/g, '');
    const rating = kind.test(plain) ? 2 - details.filter((detail) => !detail.test(plain)).length : 0;
    if (rating > 0) write({ id, title, phrase, rating });
  }
}
