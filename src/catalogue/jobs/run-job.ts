import type { ChangeOptions } from '../assembly/change-documents.js';
import { rerank } from '../assembly/rerank.js';
import { catalogueOf, register } from '../catalogue.js';
import { finishImport, rebuild } from '../imports/full-import.js';
import { recordOutcome } from '../imports/history.js';
import type { Store } from '../store/store.js';
import { applyUpdates } from '../versions/partial-updates.js';
import { upsertItems } from '../versions/upsert.js';
import { type Job, type Outcome, ticketOf } from './job.js';

/** The caller sees to the order that `needsOrder` asks for. `failed` are the numbers of the jobs that ran out of attempts. */
export async function runJob(store: Store, job: Job, number: number, failed: number[] = []): Promise<Outcome> {
  const outcome = await perform(store, job, ticketOf(number), failed);
  await recordOutcome(store, job, outcome);
  return outcome;
}

async function perform(store: Store, job: Job, ticket: number, failed: number[]): Promise<Outcome> {
  const options: ChangeOptions = {
    now: job.now,
    journal: job.journal && { import: job.import, values: job.journal === 'values' },
  };
  if (job.kind === 'switch') return finishImport(store, job, ticket, failed, options);
  if (job.kind === 'documents') {
    await register(store, job.catalogue);
    const apply = job.origin.partial ? applyUpdates : upsertItems;
    return apply(catalogueOf(store, job.catalogue), job, ticket, options);
  }
  if (job.kind === 'rebuild') await rebuild(store, job, ticket);
  if (job.kind === 'rerank') await rerank(catalogueOf(store, job.catalogue), options);
  return {};
}
