// How the batch job's time and memory grow with ten times the input: scale.mjs [ROUNDS]. It needs 12 GB of disk.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { documents } from './make-feed.mjs';
import { feedOf, folder, here, MAIN, printTable, summary, timed } from './measure.mjs';

const rounds = Number(process.argv[2] ?? 3);
const [out, rejects] = [join(folder, 'out'), join(folder, 'rejects')];

function run(feed, status) {
  const result = timed([MAIN, feed, '--quiet', '--out', out, '--rejects', rejects], { status });
  for (const file of [out, rejects]) rmSync(file);
  return result;
}

function* changed(total, change) {
  let index = 0;
  for (const document of documents(total)) yield { ...document, ...change(index++) };
}

const oneFamily = (n) => (n ? { type: 'variant', parent: 'p0', attributeInt: [{ id: 'serial', value: n }] } : {});
const FEEDS = [
  ['Shuffled documents', 200_000, 0, (total) => documents(total, { shuffled: true })],
  ['Variants of one product, each with a value of its own', 5000, 0, (total) => changed(total + 1, oneFamily)],
  ['Documents with a bad price', 20_000, 1, (total) => changed(total, () => ({ price: 'on request' }))],
  ['Variants without a product', 20_000, 1, (total) => changed(total, () => ({ type: 'variant', parent: 'none' }))],
];

const cell = ({ seconds, mib }) => `${seconds.toFixed(2)} s, ${mib} MiB`;
const rows = [];
for (const [name, total, status, make] of FEEDS) {
  const feeds = [await feedOf('small', make(total)), await feedOf('large', make(10 * total))];
  const runs = Array.from({ length: rounds }, () => feeds.map((feed) => run(feed, status)));
  const [small, large] = feeds.map((_, index) => summary(runs.map((round) => round[index])));
  rows.push([name, total, cell(small), cell(large), (large.seconds / small.seconds).toFixed(1)]);
}
printTable(`Medians of ${rounds}`, ['Feed', 'Count', 'That count', 'Ten times as many', 'Ratio of times'], rows);

const starts = Array.from({ length: 15 }, () => [run(here('../samples/shop.ndjson')), timed(['--eval', ''])]);
const [sample, bare] = [0, 1].map((index) => summary(starts.map((round) => round[index])).seconds.toFixed(2));
console.log(`\nThe sample shop takes ${sample} s, and Node alone ${bare} s.`);
