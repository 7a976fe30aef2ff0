/** The one-shot run: normalize and spill every chunk, then complete the drafts in input order. */

import { release } from '../buffers/release.js';
import { closeSpill, openSpill } from '../buffers/spill.js';
import type { Reject } from '../documents/findings.js';
import { Normalizer } from '../documents/normalize.js';
import { formatInstant } from '../fields/dates.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Feed } from '../read/feed.js';
import type { Emit } from '../records/generated.js';
import { type Report, Tally } from '../report/tally.js';
import { Ledger } from './ledger.js';
import { Threads } from './pool/pool.js';
import { defaultThreads } from './pool/spawn.js';
import type { Plan } from './second-pass.js';

const FACTS_IN_MEMORY = 48 * 2 ** 20;

export interface BatchOptions {
  emit?: Emit;
  /** The time of import, as an ISO 8601 instant. Default: now. */
  now?: string;
  threads?: number;
  /** Adds advice and statistics on fields to the report, at a cost in time. */
  profile?: boolean;
  /** Gets whole lines of NDJSON, in order. The run waits for it, and then frees the bytes. */
  onRecords?: (lines: Uint8Array) => void | Promise<void>;
  /** Gets the rejects, in order. The run waits for it. */
  onRejects?: (rejects: Reject[]) => void | Promise<void>;
  /** Gets the `es_id`s whose last word in the feed is a deletion, after the records. */
  onDeletions?: (esIds: Iterable<string>) => void | Promise<void>;
  /** `written` is the share of the documents that the second pass has done. */
  onProgress?: (progress: { read: number; written?: number }) => void;
}

export async function runBatch(feeds: Feed[], pipeline: Pipeline, options: BatchOptions): Promise<Report> {
  const { emit = 'records', now = formatInstant(Date.now()), threads: count = defaultThreads() } = options;
  const tally = new Tally();
  const readerFindings = new Tally();
  const ledger = new Ledger(tally);
  const profile = options.profile
    ? new (await import('../report/profile/profile.js')).Profile(new Normalizer(pipeline.settings))
    : undefined;
  const spill = openSpill();
  const factSpill = openSpill(FACTS_IN_MEMORY);
  const threads = new Threads(count, {
    spill,
    factSpill,
    normalize: pipeline.settings,
    emit,
    now,
    profile: profile !== undefined,
  });
  try {
    const chunks = pipeline.read(feeds, (place, warning) => readerFindings.note('warning', [warning], place), {
      replay: false,
      now,
    });
    for await (const drafted of threads.map(chunks)) {
      tally.merge(drafted.report);
      ledger.enter(drafted);
      if (drafted.profile) profile?.merge(drafted.profile);
      options.onProgress?.({ read: tally.counts.read });
    }
    tally.merge(readerFindings.report());

    const ranges = ledger.close(spill);
    const { read } = tally.counts;
    let planned = 0;
    function* plans(): Generator<Plan> {
      for (const plan of ledger.plans(ranges, pipeline.settings.pseudoVariants ?? true)) {
        planned += plan.spilled.count;
        yield plan;
      }
    }
    for await (const { records, rejects, report } of threads.map(plans())) {
      tally.merge(report);
      if (rejects.length > 0) await options.onRejects?.(rejects);
      if (records.length > 0) await options.onRecords?.(records);
      release(records);
      options.onProgress?.({ read, written: planned / read });
    }
    await options.onDeletions?.(ledger.deletions());
    if (profile) for (const [id, place] of ledger.unbuyable()) profile.addUnbuyable(id, place);
    return profile?.complete(tally.report()) ?? tally.report();
  } finally {
    await threads.close();
    closeSpill(spill);
    closeSpill(factSpill);
  }
}
