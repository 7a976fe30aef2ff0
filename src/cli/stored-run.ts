/** The batch job with `--state`: it stores the feeds, and writes what has changed. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Catalogue, catalogueOf, countOf, Table } from '../catalogue/catalogue.js';
import { allChanges, lastSequence } from '../catalogue/delivery/change-log.js';
import { Delivery } from '../catalogue/delivery/delivery.js';
import { type ImportOptions, importFeeds } from '../catalogue/imports/import-feeds.js';
import { put, read, type Store } from '../catalogue/store/store.js';
import { counted } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import type { Reject } from '../documents/findings.js';
import { normalizeItem } from '../documents/item.js';
import { Normalizer } from '../documents/normalize.js';
import type { JsonObject } from '../json/exact.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Feed } from '../read/feed.js';
import type { Profile } from '../report/profile/profile.js';
import { Tally } from '../report/tally.js';
import { linesOf } from '../targets/file-target.js';
import { refusalAsReject } from '../targets/refusal.js';
import type { Change, Target } from '../targets/target.js';
import type { FindingsOutput } from './findings-output.js';
import { catalogueNameIn, openState, tell, withWorkers } from './open-state.js';
import { openOutput } from './output.js';
import type { ProgressBar } from './progress.js';
import type { RunFlags } from './run-command.js';
import { tokenAdderOf } from './search-command.js';

export interface StoredRun {
  feeds: Feed[];
  pipeline: Pipeline;
  findings: FindingsOutput;
  progress: ProgressBar;
  now?: string;
}

export async function runStored(
  where: string,
  flags: RunFlags,
  { feeds, pipeline, findings, progress, now }: StoredRun,
): Promise<void> {
  if (flags.emit === 'feed') {
    throw new UserError('--emit feed does not go with --state, which keeps plain records. Leave one out.');
  }
  const addTokens = await tokenAdderOf(flags, pipeline);
  const shown = (changes: Change[]): Change[] =>
    addTokens ? changes.map((it) => (it.deleted ? it : { ...it, text: addTokens(it.text) })) : changes;
  const warn = (message: string): void => {
    progress.clear();
    tell(message);
  };
  const name = catalogueNameIn(flags);
  // With `--to` alone there is no standard output.
  const out = flags.out === undefined && flags.to ? undefined : openOutput(flags.out ?? '-');
  const state = await openState(where, { create: true, settleLast: true, warn });
  const catalogue = catalogueOf(state.store, name);
  const targets = (await state.openTargets(flags, pipeline.settings)).map(
    (target): Target => ({ ...target, send: (to, changes) => target.send(to, shown(changes)) }),
  );
  const normalizer = new Normalizer(pipeline.settings);
  const profile =
    flags.report === undefined ? undefined : new (await import('../report/profile/profile.js')).Profile(normalizer);
  const importing = importFeeds(state, name, feeds, pipeline, {
    full: flags.full,
    force: flags.force,
    now,
    onRejects: flags.rejects === undefined ? undefined : (rejects) => findings.addRejects(rejects),
    onItems: profile && profiling(profile, normalizer),
    onProgress: (done) => progress.show(`stored ${counted(done, 'document')}`),
  });
  const { report, swept, refusal } = await withWorkers(state, importing, warn).finally(() => progress.clear());
  const tally = new Tally();
  tally.merge(report);

  const refused: Reject[] = [];
  const deliveries = await Promise.allSettled(
    targets.map((target) => deliver(state.store, catalogue, target, refused)),
  );
  for (const reject of refused) tally.note('error', reject.errors, reject, reject.id);
  await findings.addRejects(refused);
  const failures = deliveries.flatMap((it) => (it.status === 'rejected' ? it.reason : []));
  const unexpected = failures.find((error) => !(error instanceof UserError));
  if (unexpected) throw unexpected;
  const causes = failures.map(({ message }) => `${message}\nThe changes are stored, and the next run delivers them.`);
  if (refusal) causes.push(`${refusal} Check the feed. If it is right, add --force.`);

  // The position moves only once the output is in place, so the run after a failed one writes these changes too.
  const records = causes.length === 0 ? out : undefined;
  let position = (await read<number>(catalogue.namespace, Table.meta, 'written')) ?? 0;
  if (!records)
    tally.counts.records = Math.max(0, ...deliveries.map((it) => (it.status === 'fulfilled' ? it.value : 0)));
  for await (const changes of records ? allChanges(catalogue, position) : []) {
    await records?.write(linesOf(shown(changes)));
    tally.counts.records += changes.length;
    position = changes.at(-1)?.sequence ?? position;
  }
  const stored = { swept, waiting: await countOf(catalogue, 'waiting'), failures: causes };
  await findings.finish(Object.assign(profile?.complete(tally.report()) ?? tally.report(), stored), records);
  if (records) await put(catalogue.namespace, Table.meta, 'written', position);
  await state.close();
  if (!flags.quiet) describe(stored);
  if (refused.length > 0) process.exitCode = 1;
  if (causes.length > 0) throw new UserError(causes.join('\n'));
}

/** Sends all that has changed so far, or waits for the process that is doing so. Gives the count that it sent. */
async function deliver(store: Store, catalogue: Catalogue, target: Target, refused: Reject[]): Promise<number> {
  let sent = 0;
  const delivery = new Delivery(store, target, (changes, refusals) => {
    sent += changes.length;
    refused.push(...refusals.map((it) => refusalAsReject(target.name, it)));
  });
  const end = await lastSequence(catalogue);
  for (;;) {
    const moved = await delivery.step(catalogue);
    if (await delivery.hasReached(catalogue, end)) return sent;
    if (!moved) await sleep(100);
  }
}

/** Workers send back no documents, so a report costs a second normalization here. */
function profiling(profile: Profile, normalizer: Normalizer): ImportOptions['onItems'] {
  return (source, items) => {
    for (const item of items) {
      const result = normalizeItem(item, normalizer);
      if (result.outcome === 'document')
        profile.add(result.sent as JsonObject, result.document, { source, line: item.line });
    }
  };
}

function describe({ swept, waiting }: Record<'swept' | 'waiting', number>): void {
  if (swept > 0) tell(`The full import deleted ${counted(swept, 'document')} that it did not name.`);
  if (waiting > 0) tell(`Stored, and waiting for a missing product: ${counted(waiting, 'variant')}.`);
}
