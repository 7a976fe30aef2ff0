import { existsSync, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runBatch } from '../batch/run.js';
import { counted } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import { castDate } from '../fields/dates.js';
import { openFeed } from '../read/feed.js';
import { FindingsOutput } from './findings-output.js';
import { ProgressBar } from './progress.js';
import { pipelineOf } from './reading.js';
import { openRecordsOutput } from './records-output.js';
import type { RunFlags } from './run-command.js';

export async function run(locations: string[], flags: RunFlags, mode: 'check' | 'write' = 'write'): Promise<void> {
  refuseOverwrites(locations, flags);
  // By default V8 lets its heap reach four times what is in use. A flag set any earlier slows the loading of modules.
  setTimeout(() => setFlagsFromString('--heap-growing-percent=40'), 1000).unref();
  const pipeline = await pipelineOf(flags);
  const now = flags.now === undefined ? undefined : instantOf(flags.now);
  const progress = new ProgressBar(flags.quiet);
  const feeds = progress.watch(await Promise.all(locations.map((location) => openFeed(location, flags.timeout))));
  const sources = feeds.map(({ source }) => source);
  const findings = new FindingsOutput(flags, sources, now);
  if (flags.state !== undefined) {
    return (await import('./stored-run.js')).runStored(flags.state, flags, {
      feeds,
      pipeline,
      findings,
      progress,
      now,
    });
  }
  const out = mode === 'check' ? undefined : await openRecordsOutput(flags, pipeline, findings);
  try {
    const report = await runBatch(feeds, pipeline, {
      profile: mode === 'check' || flags.report !== undefined,
      emit: flags.emit,
      threads: flags.threads,
      now,
      onRecords: (lines) => {
        if (flags.out === undefined && process.stdout.isTTY) progress.clear();
        return out?.write(lines);
      },
      onRejects: (rejects) => (out ?? findings).addRejects(rejects),
      onDeletions: out?.remove,
      onProgress: ({ read, written }) =>
        progress.show(`${written === undefined ? 'reading' : 'writing'} ${counted(read, 'document')}`, written),
    }).finally(() => progress.clear());
    await (out ?? findings).finish(report);
  } catch (error) {
    await out?.abandon();
    throw error;
  }
}

function instantOf(text: string): string {
  const date = castDate(text, { timezone: 'UTC' });
  if (typeof date !== 'string') throw new UserError(`--now "${text}" is no time. Write it like 2026-01-01T00:00:00Z.`);
  return date.includes('T') ? date : `${date}T00:00:00Z`;
}

function refuseOverwrites(feeds: string[], flags: RunFlags): void {
  const identity = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));
  const taken = new Map(feeds.map((feed) => [identity(feed), 'a feed']));
  for (const flag of ['out', 'rejects', 'report'] as const) {
    const path = flags[flag];
    if (path === undefined || path === '-' || (existsSync(path) && !statSync(path).isFile())) continue;
    const other = taken.get(identity(path));
    if (other) throw new UserError(`--${flag} ${path} would overwrite ${other}. Name another file.`);
    taken.set(identity(path), `--${flag}`);
  }
}
