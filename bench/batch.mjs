// The batch job beside its peers: batch.mjs [ROUNDS] [DOCUMENTS]
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { assertAgreement, fingerprintsOf } from './agreement.mjs';
import { documents } from './make-feed.mjs';
import { feedOf, folder, here, MAIN, median, printTable, summary, timed } from './measure.mjs';

const [rounds = 5, count = 200_000] = process.argv.slice(2).map(Number);

// DuckDB is no dependency of the package.
const peers = here('../.cache/peers');
if (!existsSync(join(peers, 'node_modules/@duckdb/node-api'))) {
  mkdirSync(peers, { recursive: true });
  execSync('npm install --prefix . --no-audit --no-fund @duckdb/node-api@1.5.6-r.1', { cwd: peers, stdio: [0, 2, 2] });
}

const CONTENDERS = [
  { name: 'catalog-ingest', args: (feed, out) => [MAIN, feed, '--quiet', '--out', out] },
  { name: 'DuckDB', args: (feed, out) => [here('peers/duckdb.mjs'), feed, out], checked: true },
  { name: '`ndjson` + `zod`', args: (feed, out) => [here('peers/zod.mjs'), feed, out], checked: true },
  { name: 'Parse and stringify', args: (feed, out) => [here('peers/bare.mjs'), feed, out] },
];

for (const [shape, total] of [
  ['plain', count],
  ['heavy', count / 4],
]) {
  const feed = await feedOf(shape, documents(total, { shuffled: true, shape }), shape);
  const outOf = (index) => join(folder, `out-${index}`);
  const runs = CONTENDERS.map(() => []);
  for (let round = 0; round < rounds; round++) {
    // Each round starts with another one, so that none always follows the same neighbour.
    for (let turn = 0; turn < CONTENDERS.length; turn++) {
      const index = (round + turn) % CONTENDERS.length;
      runs[index].push(timed(CONTENDERS[index].args(feed, outOf(index)), { cwd: peers }));
      if (round < rounds - 1) rmSync(outOf(index));
    }
  }
  const ours = await fingerprintsOf(outOf(0));
  for (const [index, { name, checked }] of CONTENDERS.entries()) {
    if (checked) assertAgreement(ours, await fingerprintsOf(outOf(index)), name);
    rmSync(outOf(index));
  }
  printTable(
    `${total} shuffled ${shape} documents (${Math.round(statSync(feed).size / 1e6)} MB), medians of ${rounds}; the ${ours.size} records agree`,
    ['', 'Time', 'CPU time', 'Peak memory', 'Our time ÷ theirs (lowest–highest round)'],
    CONTENDERS.map(({ name }, index) => {
      const { seconds, cpu, mib } = summary(runs[index]);
      const ratios = runs[index].map((run, round) => runs[0][round].seconds / run.seconds);
      const [mid, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((it) => it.toFixed(2));
      return [
        name,
        `${seconds.toFixed(2)} s`,
        `${cpu.toFixed(1)} s`,
        `${mib} MiB`,
        index ? `${mid} (${low}–${high})` : '',
      ];
    }),
  );
}
