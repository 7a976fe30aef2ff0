/** What the benchmarks share: a scratch folder, timed processes and tables. */
import { spawnSync } from 'node:child_process';
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeFeed } from './make-feed.mjs';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const MAIN = here('../dist/cli/main.js');

export const folder = mkdtempSync(join(tmpdir(), 'ingest-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
process.on('SIGINT', () => process.exit(130));

export async function feedOf(name, documents, shape) {
  await writeFeed(createWriteStream(join(folder, name)), documents, shape);
  return join(folder, name);
}

const REPORT_USAGE = `data:text/javascript,import { writeSync } from 'node:fs';
  process.on('exit', () => writeSync(3, JSON.stringify(process.resourceUsage())));`;

/** Runs Node with these arguments, start-up included. The peak of memory is that of the whole process. */
export function timed(args, { status = 0, cwd } = {}) {
  const start = performance.now();
  const run = spawnSync(process.execPath, ['--import', REPORT_USAGE, ...args], {
    cwd,
    stdio: ['ignore', 1, 2, 'pipe'],
  });
  const seconds = (performance.now() - start) / 1000;
  if (run.status !== status) throw new Error(`${args.join(' ')} ended with ${run.status ?? run.signal}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(run.output[3]);
  return { seconds, cpu: (userCPUTime + systemCPUTime) / 1e6, mib: maxRSS / 1024 };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median times and the highest peak of several runs. */
export const summary = (runs) => ({
  seconds: median(runs.map((run) => run.seconds)),
  cpu: median(runs.map((run) => run.cpu)),
  mib: Math.round(Math.max(...runs.map((run) => run.mib))),
});

export function printTable(title, head, rows) {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(
    `\n${title}; ${availableParallelism()} cores of ${cpus()[0].model.trim()}, Node ${process.versions.node}\n`,
  );
  console.log(lines.join('\n'));
}
