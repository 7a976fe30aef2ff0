/** `ingest export` and `ingest rejects list`. */
import { countOf } from '../catalogue/catalogue.js';
import { allChanges, allRecords, lastSequence } from '../catalogue/delivery/change-log.js';
import { listed, MAX_REJECTS, storedRejects } from '../catalogue/versions/rejects.js';
import { counted, grouped } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import { linesOf } from '../targets/file-target.js';
import type { StateFlags } from './catalogue-command.js';
import { writeObjects } from './findings-output.js';
import { existingCatalogue, openState, tell } from './open-state.js';
import { openOutput } from './output.js';

export async function exportRecords(
  flags: StateFlags & { since?: number; out?: string; quiet?: boolean },
): Promise<void> {
  const { since } = flags;
  const state = await openState(flags.state, { warn() {} });
  const catalogue = await existingCatalogue(state, flags);
  let next = await lastSequence(catalogue);
  if (since !== undefined && since > next) {
    throw new UserError(
      `--since ${since} is past the last sequence, ${next}. If the catalogue was made anew, export all of it.`,
    );
  }
  const out = openOutput(flags.out ?? '-');
  let count = 0;
  for await (const changes of since === undefined ? allRecords(catalogue) : allChanges(catalogue, since)) {
    await out.write(linesOf(changes));
    count += changes.length;
    if (since !== undefined) next = changes.at(-1)?.sequence ?? next;
  }
  await out.end();
  out.commit();
  if (!flags.quiet) tell(`${counted(count, since === undefined ? 'record' : 'change')}. Go on with --since ${next}.`);
  await state.close();
}

export async function listRejects(flags: StateFlags): Promise<void> {
  const state = await openState(flags.state, { warn() {} });
  const catalogue = await existingCatalogue(state, flags);
  const out = openOutput('-');
  await writeObjects(out, (await storedRejects(catalogue)).map(listed));
  await out.end();
  const overflow = await countOf(catalogue, 'overflow');
  if (overflow > 0) tell(`${counted(overflow, 'reject')} found no room: a catalogue keeps ${grouped(MAX_REJECTS)}.`);
  for (const { job, at, reason } of await state.jobs.failedJobs()) tell(`Job ${job} failed at ${at}: ${reason}`);
  await state.close();
}
