import { type ImportHead, type ImportSummary, saveImport, summaryOf } from './imports.js';
import type { JobQueue, Outcome, Work } from './job.js';
import type { Store } from './store.js';

/** What `--state` names: the catalogues, and the way to change them. */
export interface State {
  store: Store;
  jobs: JobQueue;
}

/** Submits an import whose work is all known. The function that it gives waits for the outcome. */
export async function submitImport(
  { store, jobs }: State,
  head: ImportHead,
  work: Work[],
): Promise<() => Promise<ImportSummary>> {
  const whole = { ...head, parts: work.length };
  const [, submitted] = await Promise.all([
    saveImport(store, whole),
    jobs.submit(work.map((it, part) => ({ ...it, import: head.id, part }))),
  ]);
  return async () => {
    const outcomes: Outcome[] = [];
    for (const job of submitted) outcomes.push(await job.outcome());
    return summaryOf(whole, outcomes);
  };
}
