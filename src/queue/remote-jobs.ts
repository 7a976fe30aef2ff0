/** The producer's side of the input queue. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type JobType, Queue } from 'bullmq';
import { collectOutcome } from '../catalogue/imports/history.js';
import type { Backlog, FailedJob, Job, JobQueue, Outcome, Submitted } from '../catalogue/jobs/job.js';
import type { Store } from '../catalogue/store/store.js';
import { formatInstant } from '../fields/dates.js';
import type { Connection } from './connection.js';
import { INPUT_QUEUE, INTERNAL_JOB, RETRIES } from './job-format.js';

const UNFINISHED: JobType[] = ['active', 'waiting', 'delayed', 'prioritized'];

export class RemoteJobs implements JobQueue {
  readonly remote = true;
  readonly queue: Queue;

  constructor(
    private readonly connection: Connection,
    private readonly store: Store,
  ) {
    this.queue = new Queue(INPUT_QUEUE, { connection: connection.redis }).on('error', () => {});
  }

  async submit(jobs: Job[]): Promise<Submitted[]> {
    const submitted: Submitted[] = [];
    for (const job of jobs) {
      const { id } = await this.ask(this.queue.add(INTERNAL_JOB, job, RETRIES));
      // The items can be let go while the outcome is awaited.
      const receipt = job.kind === 'documents' ? { ...job, items: [] } : job;
      submitted.push({ number: Number(id), outcome: (signal) => this.outcomeOf(receipt, id as string, signal) });
    }
    return submitted;
  }

  private async outcomeOf(job: Job, id: string, signal?: AbortSignal): Promise<Outcome> {
    for (let round = 1; ; round++) {
      // A job records its outcome before it leaves the queue, so the state is read first.
      const state = round % 20 === 0 ? await this.ask(this.queue.getJobState(id)) : undefined;
      const outcome = await collectOutcome(this.store, job);
      if (outcome) return outcome;
      if (state === 'failed') return { failure: (await this.ask(this.queue.getJob(id)))?.failedReason ?? 'It failed.' };
      if (state === 'unknown')
        return { failure: `Job ${id} has gone from Redis before it ran. Send its documents again.` };
      await sleep(Math.min(100, 2 * round), undefined, { signal });
    }
  }

  async backlog(): Promise<Backlog> {
    const { queue } = this;
    const [{ failed = 0, ...counts }, firsts] = await this.ask(
      Promise.all([queue.getJobCounts(...UNFINISHED, 'failed'), queue.getRanges(UNFINISHED, 0, 0, true)]),
    );
    const times = await this.ask(
      Promise.all(firsts.map((id) => this.connection.redis.hget(queue.toKey(id), 'timestamp'))),
    );
    const now = Date.now();
    return {
      jobs: Object.values(counts).reduce((sum, count) => sum + count, 0),
      oldestSeconds: (now - Math.min(now, ...times.map((time) => Number(time ?? now)))) / 1000,
      failed,
    };
  }

  /** Of the jobs that failed for good. */
  async failedNumbers(): Promise<number[]> {
    return (await this.ask(this.queue.getRanges(['failed'], 0, -1))).map(Number);
  }

  /** Where the host forbids CLIENT LIST, a worker is taken to run. */
  workers(): Promise<number> {
    return this.queue.getWorkersCount().catch(() => 1);
  }

  async failedJobs(): Promise<FailedJob[]> {
    return (await this.ask(this.queue.getFailed(0, 19))).map(({ id, name, data, finishedOn, failedReason }) => ({
      job: id as string,
      import: name === INTERNAL_JOB ? data?.import : id,
      at: formatInstant(finishedOn ?? Date.now()),
      reason: failedReason,
    }));
  }

  async retryFailedJobs(): Promise<number> {
    const count = await this.ask(this.queue.getFailedCount());
    if (count > 0) await this.ask(this.queue.retryJobs({ state: 'failed' }));
    return count;
  }

  close(): Promise<void> {
    return this.queue.close();
  }

  private ask<T>(answer: Promise<T>): Promise<T> {
    return answer.catch((error) => Promise.reject(this.connection.failure(error)));
  }
}
