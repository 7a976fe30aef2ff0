/** `ingest rejects replay`. */
import { replay } from '../catalogue/imports/replay.js';
import { counted, grouped } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import type { StateFlags } from './catalogue-command.js';
import { existingCatalogue, openState, tell, withWorkers } from './open-state.js';
import { pipelineOf, type ReadingFlags } from './reading.js';

export async function replayRejects(flags: StateFlags & ReadingFlags): Promise<void> {
  await pipelineOf(flags);
  const state = await openState(flags.state);
  const catalogue = await existingCatalogue(state, flags);
  const { replayed, retriedJobs, finished } = await replay(state, catalogue, (name) =>
    pipelineOf({ ...flags, pipeline: flags.pipeline ?? name }),
  );
  const summary = await withWorkers(state, finished());
  if (summary.state === 'failed') throw new UserError(`The replay failed: ${summary.message}`);
  tell(
    `Replayed ${counted(replayed, 'reject')}: ${grouped(summary.accepted)} accepted, ${grouped(summary.rejected)} rejected again.`,
  );
  if (retriedJobs > 0) tell(`Queued ${counted(retriedJobs, 'failed job')} again.`);
  process.exitCode = summary.rejected > 0 ? 1 : 0;
  await state.close();
}
