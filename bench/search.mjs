#!/usr/bin/env node
// Indexing time and index size beside another build's, and the p95 of the reference query beside a plain `match`.
//   node bench/search.mjs OTHER/dist/cli/main.js [DOCUMENTS] [ROUNDS]
// Both builds index a tenth of the documents, ROUNDS times in turn. Ours then indexes all of them, for the queries.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { call, ingest, openSearcher, stopNode, temporaryAlias, urlOf } from './engine.mjs';
import { documents, writeFeed } from './make-feed.mjs';
import { median, newFolder, secondsFor } from './measure.mjs';

const [other, total = 200_000, rounds = 2] = process.argv.slice(2);
if (!other) throw new Error('Usage: search.mjs OTHER/dist/cli/main.js [DOCUMENTS] [ROUNDS]');
const PHRASES = 200;

async function makeFeed(size) {
  const path = join(newFolder(), 'feed.ndjson');
  await writeFeed(createWriteStream(path), documents(size, { shuffled: true }));
  return path;
}

async function withIndex(feed, main, use) {
  const { name, remove } = temporaryAlias();
  try {
    return await use(name, await secondsFor(() => ingest([feed, '-q', '--full', '--to', urlOf(name)], main)));
  } finally {
    await remove();
  }
}

/** In one segment, so that it does not depend on which merges have happened to run. */
async function measureSize(alias) {
  await call('POST', `${alias}/_forcemerge?max_num_segments=1`);
  await call('POST', `${alias}/_refresh`);
  return (await call('GET', `${alias}/_stats/store`))._all.primaries.store.size_in_bytes / 1e6;
}

/** One to three words of a title. Every tenth phrase has a typo, and every twentieth is a barcode. */
function makePhrases() {
  const sample = [...documents(20 * PHRASES)].filter(({ type }) => type === 'product').slice(0, PHRASES);
  return sample.map(({ title, ean }, at) => {
    const phrase = title
      .split(' ')
      .slice(0, 1 + (at % 3))
      .join(' ');
    if (at % 20 === 5) return String(ean);
    return at % 10 === 0 ? phrase.slice(0, 2) + phrase.slice(3) : phrase;
  });
}

async function measureQueries(alias) {
  const [searcher, phrases] = [await openSearcher(alias), makePhrases()];
  const requests = new Map();
  for (const phrase of phrases) requests.set(phrase, await searcher.buildRequest({ phrase }));
  const ways = {
    'plain match': (phrase) => call('POST', `${alias}/_search`, { query: { match: { title: phrase } } }),
    'reference query': (phrase) => call('POST', `${alias}/_search`, requests.get(phrase)),
    'with the look-up of typos': (phrase) => searcher.search({ phrase }),
  };
  const times = Object.fromEntries(Object.keys(ways).map((name) => [name, []]));
  // The first three passes warm the engine up. Its cache of whole answers would flatter the look-up.
  await call('PUT', `${alias}/_settings`, { 'index.requests.cache.enable': false });
  for (let pass = 0; pass < 5; pass++) {
    for (const phrase of phrases) {
      for (const [name, ask] of Object.entries(ways)) {
        const seconds = await secondsFor(() => ask(phrase));
        if (pass >= 3) times[name].push(1000 * seconds);
      }
    }
  }
  const p95 = (list) => list.toSorted((a, b) => a - b)[Math.floor(0.95 * list.length)];
  for (const [name, list] of Object.entries(times)) {
    const ratio = p95(list) / p95(times['plain match']);
    console.log(
      `${name}: median ${median(list).toFixed(1)} ms, p95 ${p95(list).toFixed(1)} ms, ${ratio.toFixed(2)} times the plain match`,
    );
  }
}

async function compareBuilds(size) {
  const builds = [
    { main: other, runs: [] },
    { main: undefined, runs: [] },
  ];
  const [warmUp, feed] = [await makeFeed(Math.ceil(size / 2)), await makeFeed(size)];
  for (const { main } of builds) await withIndex(warmUp, main, () => {});
  for (let round = 0; round < rounds; round++) {
    for (const { main, runs } of builds) {
      await withIndex(feed, main, async (alias, seconds) =>
        runs.push({ seconds, megabytes: await measureSize(alias) }),
      );
    }
  }
  for (const unit of ['seconds', 'megabytes']) {
    const [theirs, ours] = builds.map(({ runs }) => median(runs.map((run) => run[unit])));
    console.log(
      `${size} documents: ${ours.toFixed(1)} ${unit}, ${(ours / theirs).toFixed(2)} times the other build's ${theirs.toFixed(1)}`,
    );
  }
}

try {
  if (rounds > 0) await compareBuilds(Math.ceil(total / 10));
  await withIndex(await makeFeed(Number(total)), undefined, measureQueries);
} finally {
  await stopNode();
}
