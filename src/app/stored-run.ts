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
import type { Profile } from '../report/profile/profile.js';
import { type Report, Tally } from '../report/tally.js';
import { linesOf } from '../targets/file-target.js';
import { refusalAsReject } from '../targets/refusal.js';
import type { Change, Target } from '../targets/target.js';
import { catalogueNameIn, type OpenState, openState, withWorkers } from './open-state.js';
import type { Run } from './run-output.js';

export async function runFeeds(run: Run): Promise<Report> {
  const { options, listener } = run;
  if (options.emit === 'feed') {
    throw new UserError('--emit feed does not go with --state, which keeps plain records. Leave one out.');
  }
  const name = catalogueNameIn(options);
  const state = await openState(options.state as string, { create: true, settleLast: true, warn: listener.warn });
  try {
    return await importAndWrite(run, state, catalogueOf(state.store, name));
  } finally {
    await state.close();
  }
}

async function importAndWrite(run: Run, state: OpenState, catalogue: Catalogue): Promise<Report> {
  const { feeds, pipeline, options, listener, output, addTokens } = run;
  const shown = (changes: Change[]): Change[] =>
    addTokens ? changes.map((it) => (it.deleted ? it : { ...it, text: addTokens(it.text) })) : changes;
  const targets = (await state.openTargets(options, pipeline.settings)).map(
    (target): Target => ({ ...target, send: (to, changes) => target.send(to, shown(changes)) }),
  );
  const normalizer = new Normalizer(pipeline.settings);
  const profile = run.profile ? new (await import('../report/profile/profile.js')).Profile(normalizer) : undefined;
  const importing = importFeeds(state, catalogue.name, feeds, pipeline, {
    full: options.full,
    force: options.force,
    now: options.now,
    onRejects: output.takesRejects ? (rejects) => output.addRejects(rejects) : undefined,
    onItems: profile && profiling(profile, normalizer),
    onProgress: (done) => listener.progress?.show(`stored ${counted(done, 'document')}`),
  });
  const { report: imported, swept, refusal } = await withWorkers(state, importing, listener.warn);
  const tally = new Tally();
  tally.merge(imported);

  const refused: Reject[] = [];
  const deliveries = await Promise.allSettled(
    targets.map((target) => deliver(state.store, catalogue, target, refused)),
  );
  for (const reject of refused) tally.note('error', reject.errors, reject, reject.id);
  await output.addRejects(refused);
  const failures = deliveries.flatMap((it) => (it.status === 'rejected' ? it.reason : []));
  const unexpected = failures.find((error) => !(error instanceof UserError));
  if (unexpected) throw unexpected;
  const causes = failures.map(({ message }) => `${message}\nThe changes are stored, and the next run delivers them.`);
  if (refusal) causes.push(`${refusal} Check the feed. If it is right, add --force.`);

  // The position moves only once the output is in place, so the run after a failed one writes these changes too.
  const writes = causes.length === 0 && output.takesRecords;
  let position = (await read<number>(catalogue.namespace, Table.meta, 'written')) ?? 0;
  if (!writes)
    tally.counts.records = Math.max(0, ...deliveries.map((it) => (it.status === 'fulfilled' ? it.value : 0)));
  for await (const changes of writes ? allChanges(catalogue, position) : []) {
    await output.addRecords(Buffer.from(linesOf(shown(changes))));
    tally.counts.records += changes.length;
    position = changes.at(-1)?.sequence ?? position;
  }
  const stored = { swept, waiting: await countOf(catalogue, 'waiting'), failures: causes };
  const report = { ...imported, ...(profile?.complete(tally.report()) ?? tally.report()), ...stored };
  await output.finish(report);
  if (writes) await put(catalogue.namespace, Table.meta, 'written', position);
  return report;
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
