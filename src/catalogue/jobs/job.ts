/** All that changes a catalogue is a job. A job may run late, beside others, and more than once. */
import type { ZodError } from 'zod';
import type { Reject } from '../../documents/findings.js';
import type { Item } from '../../documents/item.js';
import type { Pipeline, RunSettings } from '../../pipeline/pipeline.js';
import type { Report } from '../../report/tally.js';
import type { CatalogueName } from '../../targets/target.js';

export const MAX_ITEMS = 10_000;
/** Jobs are numbered as they are accepted. A job's items have the tickets that follow its own. */
export const ticketOf = (jobNumber: number): number => jobNumber * 10 * MAX_ITEMS;

export interface JobItem extends Item {
  /** Digits. */
  revision?: string;
  /** A replayed reject keeps the ticket that it first had. */
  ticket?: number;
}

/** Where items come from, and how they are to be read. */
export interface Origin {
  /** The name under which findings cite them. */
  source: string;
  settings: RunSettings;
  /** The name of the pipeline that mapped them. */
  pipeline?: string;
  /** Whose revisions they carry. */
  sender?: string;
  /** Whether deleting a product also deletes the variant of that id. */
  untypedDeletes?: boolean;
}

export const originOf = (source: string, { name, settings }: Pipeline): Origin => ({
  source,
  settings,
  pipeline: name,
});

/** The pipeline that a name stands for, if it is at hand. No name stands for the default. */
export type PipelineFor = (name: string | undefined, language: string) => Promise<Pipeline | undefined>;

/** The first fault of a request's or a job's envelope, as a sentence. */
export function explainIssue({ issues: [issue] }: ZodError): string {
  return `${issue?.path.length ? `${issue.path.join('.')}: ` : ''}${issue?.message.replace(/\.?$/, '.')}`;
}

export interface DocumentsWork {
  kind: 'documents';
  catalogue: CatalogueName;
  origin: Origin;
  items: JobItem[];
  /** What the reader found beside the items. */
  readerReport?: Report;
  /** The stored rejects that these items replay, each with the import that stored it. */
  replayed?: [key: string, importId: string][];
  /** Whether the submitter collects every reject whole, and not just a sample. */
  allRejects?: boolean;
}

/** What is absent stands for all. */
export interface Scope {
  type?: string;
  language?: string;
}

export interface SwitchWork {
  kind: 'switch';
  instance: string;
  scopes: Scope[];
  force: boolean;
  /** Ends an import that no rebuild has opened: the number of its first job, or `null` if it had none. */
  firstJob?: number | null;
}

/** All but `documents` wait for the jobs that were accepted before them. */
export type Work =
  | DocumentsWork
  | { kind: 'rebuild'; instance: string; scopes: Scope[] }
  | SwitchWork
  | { kind: 'rerank'; catalogue: CatalogueName };

export type Job = Work & {
  import: string;
  part: number;
  /** Fixes the time of import. */
  now?: string;
};

export interface Outcome {
  /** On the items. Stale ones are among the superseded. */
  report?: Report;
  stale?: number;
  rejects?: Reject[];
  /** How many documents a switch deleted, or why it deleted none. */
  swept?: number;
  refusal?: string;
  /** Why the job failed for good. */
  failure?: string;
}

export interface Submitted {
  number: number;
  outcome(signal?: AbortSignal): Promise<Outcome>;
}

export interface FailedJob {
  job: string;
  import?: string;
  at: string;
  reason: string;
}

export interface Backlog {
  jobs: number;
  oldestSeconds: number;
  failed: number;
}

export interface JobQueue {
  /** Whether other processes run the jobs. Then a job is durable once submitted, and else once it has its outcome. */
  readonly remote: boolean;
  /** Numbers the jobs in the order given. */
  submit(jobs: Job[]): Promise<Submitted[]>;
  backlog(): Promise<Backlog>;
  workers(): Promise<number>;
  /** The latest jobs that ran out of attempts. */
  failedJobs(): Promise<FailedJob[]>;
  /** Says how many there were. */
  retryFailedJobs(): Promise<number>;
  close(): Promise<void>;
}

const JOB_LENGTH = 2 ** 20;
const JOB_ITEMS = 1000;

/** Cuts items into runs that suit one job each. */
export function* runsOf<T>(all: T[], itemOf: (it: T) => Item): Generator<T[]> {
  let [start, length] = [0, 0];
  for (const [at, it] of all.entries()) {
    const { text, raw = '', row = '' } = itemOf(it);
    length += text.length + raw.length + row.length;
    if (length < JOB_LENGTH && at + 1 - start < JOB_ITEMS && at + 1 < all.length) continue;
    yield all.slice(start, at + 1);
    [start, length] = [at + 1, 0];
  }
}

export function documentsWork(catalogue: CatalogueName, origin: Origin, all: JobItem[]): DocumentsWork[] {
  return Array.from(
    runsOf(all, (it) => it),
    (items) => ({ kind: 'documents', catalogue, origin, items }),
  );
}
