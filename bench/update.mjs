#!/usr/bin/env node
// What it costs to update one variant: in embedded catalogues of two sizes, and in a family of 50,000.
// update.mjs [SMALL] [LARGE]
import { ok } from 'node:assert';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { documents, writeFeed } from './make-feed.mjs';
import {
  folder,
  ingest,
  milliseconds,
  percentile,
  pushesOf,
  rate,
  recoloured,
  spread,
  startServer,
} from './services.mjs';

const [small = 20_000, large = 200_000] = process.argv.slice(2).map(Number);

async function catalogueOf(name, all) {
  const state = folder();
  const feed = join(state, 'feed.ndjson');
  await writeFeed(createWriteStream(feed), all);
  const run = async () => (await ingest([feed, '--state', state, '--out', join(state, 'out')], / 0 rejected/)).closed;
  console.log(`${name}: imported by the batch job at ${rate(all.length, await milliseconds(run))}`);
  // Only a sample stays, so that collecting garbage here does not show in the times.
  const variants = all.filter(({ type }) => type === 'variant');
  const sample = Array.from({ length: 400 }, (_, at) => variants[(at * 7919) % variants.length]);
  return { name, sample, server: await startServer(state), times: [] };
}

async function update({ sample, server, times }, round) {
  const variant = recoloured(sample[round], `colour ${round}`);
  const [push] = pushesOf([variant], 1);
  times.push(await milliseconds(() => server.push(push)));
  const { attributes } = await server.call('GET', `/v1/records/${variant.parent}_makaira-productgroup`);
  ok(attributes.some(({ value }) => value.includes(`colour ${round}`)));
}

const pair = [];
for (const size of [small, large])
  pair.push(await catalogueOf(`${size} documents`, [...documents(size, { shuffled: true })]));
for (let round = 0; round < 400; round++) for (const catalogue of pair) await update(catalogue, round);
for (const { name, times, server } of pair) {
  console.log(`${name}, one variant: ${spread(times)}`);
  await server.stop();
}
console.log(`large to small, medians: ${(percentile(pair[1].times, 0.5) / percentile(pair[0].times, 0.5)).toFixed(2)}`);

const members = Array.from(documents(50_001), (it, at) => (at === 0 ? it : { ...it, type: 'variant', parent: 'p0' }));
const family = await catalogueOf('a family of 50000', members);
for (let round = 0; round < 5; round++) await update(family, round);
console.log(`${family.name}, one variant: ${spread(family.times)}`);
await family.server.stop();
