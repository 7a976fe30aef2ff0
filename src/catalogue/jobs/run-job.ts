import { settle, settleAll } from '../assembly/dirty.js';
import { rerank } from '../assembly/rerank.js';
import { catalogueOf, register } from '../catalogue.js';
import { finishImport, rebuild } from '../imports/full-import.js';
import { recordOutcome } from '../imports/history.js';
import type { Store } from '../store/store.js';
import { takeIn } from '../versions/upsert.js';
import { type Job, type Outcome, ticketOf } from './job.js';

export interface RunOptions {
  /** The records to assemble after a job of documents: its own, also all that an earlier attempt may have left, or none. */
  settle: 'own' | 'all' | 'none';
  /** The numbers of the jobs that ran out of attempts. */
  failed?: number[];
}

/** The caller sees to it that a job of any kind but `documents` runs only after all with a lower number. */
export async function runJob(store: Store, job: Job, number: number, options: RunOptions): Promise<Outcome> {
  const outcome = await perform(store, job, ticketOf(number), options);
  await recordOutcome(store, job, outcome);
  return outcome;
}

async function perform(store: Store, job: Job, ticket: number, options: RunOptions): Promise<Outcome> {
  if (job.kind === 'switch') return finishImport(store, job, ticket, options.failed ?? []);
  if (job.kind === 'rebuild') {
    await rebuild(store, job.instance, job.scopes, ticket);
    return {};
  }
  const catalogue = catalogueOf(store, job.catalogue);
  if (job.kind === 'rerank') {
    await rerank(catalogue, job.now);
    return {};
  }
  await register(store, job.catalogue);
  const { outcome, dirty, atHand } = await takeIn(catalogue, job, ticket);
  if (options.settle === 'own') await settle(catalogue, dirty, { now: job.now, atHand });
  if (options.settle === 'all') await settleAll(catalogue, job.now);
  return outcome;
}
