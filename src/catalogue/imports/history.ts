/** An import is one push, request or run of the batch job. The store keeps the outcome of each of its jobs for a while. */
import { randomUUID } from 'node:crypto';
import { type Reject, shorten } from '../../documents/findings.js';
import { LIMITS } from '../../documents/limits.js';
import { formatInstant } from '../../fields/dates.js';
import { type Finding, Tally } from '../../report/tally.js';
import { sharedNamespace } from '../catalogue.js';
import type { Job, Outcome, Work } from '../jobs/job.js';
import { keyOf, pagesOf, put, read, readAll, type Store, update } from '../store/store.js';

export const MAX_SHOWN_REJECTS = 100;
const KEPT = { count: 1000, atLeast: 10 * 60_000, unfinished: 7 * 24 * 3_600_000 };

export interface ImportHead {
  id: string;
  kind: Work['kind'];
  source: string;
  instance: string;
  at: string;
  /** How many jobs it has; absent while more may come. */
  parts?: number;
  /** The valid documents that it did not have to send, because they were stored just so. */
  unchanged?: number;
  /** Why it was given up. */
  failure?: string;
}

export interface ImportSummary extends Omit<ImportHead, 'parts' | 'unchanged' | 'failure'> {
  state: 'queued' | 'running' | 'done' | 'refused' | 'failed';
  /** Why it was refused or failed. */
  message?: string;
  /** The valid items: deletions and stale ones too. */
  accepted: number;
  rejected: number;
  stale: number;
  /** The documents that a switch deleted. */
  swept: number;
  rejects: Reject[];
  findings: Finding[];
}

export function newImport(kind: Work['kind'], source: string, instance: string): ImportHead {
  const id = Date.now().toString(36) + randomUUID().slice(-8);
  return { id, kind, source, instance, at: formatInstant(Date.now()) };
}

/** When `newImport` made this id. */
export const startOfImport = (id: string): number => Number.parseInt(id.slice(0, -8), 36);

export const saveImport = (store: Store, head: ImportHead): Promise<void> =>
  put(sharedNamespace(store), 'imports', head.id, head);

const outcomesOf = (id: string): string => `outcomes:${id}`;

function abridged(outcome: Outcome): Outcome {
  const rejects = outcome.rejects?.slice(0, MAX_SHOWN_REJECTS);
  return { ...outcome, rejects: rejects?.map((it) => ({ ...it, raw: shorten(it.raw, 4 * LIMITS.rawStart) })) };
}

/** A job that runs a second time finds its work done, so the first outcome stands, unless that was a failure. */
export async function recordOutcome(store: Store, job: Job, outcome: Outcome): Promise<void> {
  const kept = job.kind === 'documents' && job.allRejects ? outcome : abridged(outcome);
  await update<Outcome>(sharedNamespace(store), outcomesOf(job.import), String(job.part), (first) =>
    first && first.failure === undefined ? first : kept,
  );
}

/** The outcome, once there is one. What it held for the submitter alone is then let go. */
export async function collectOutcome(store: Store, job: Job): Promise<Outcome | undefined> {
  const row = [sharedNamespace(store), outcomesOf(job.import), String(job.part)] as const;
  const outcome = await read<Outcome>(...row);
  if (job.kind === 'documents' && job.allRejects && outcome?.rejects?.length) await put(...row, abridged(outcome));
  return outcome;
}

export function summaryOf({ parts, unchanged = 0, failure, ...head }: ImportHead, outcomes: Outcome[]): ImportSummary {
  const tally = new Tally();
  for (const { report } of outcomes) if (report) tally.merge(report);
  const { read, rejected, findings } = tally.report();
  const sum = (field: 'stale' | 'swept'): number => outcomes.reduce((total, it) => total + (it[field] ?? 0), 0);
  const failed = failure ?? outcomes.find((it) => it.failure !== undefined)?.failure;
  const refused = outcomes.find((it) => it.refusal)?.refusal;
  const progress = outcomes.length === parts ? 'done' : outcomes.length > 0 ? 'running' : 'queued';
  return {
    ...head,
    state: failed !== undefined ? 'failed' : refused ? 'refused' : progress,
    message: failed ?? refused,
    accepted: unchanged + read - rejected,
    rejected,
    stale: sum('stale'),
    swept: sum('swept'),
    rejects: abridged({ rejects: outcomes.flatMap(({ rejects = [] }) => rejects) }).rejects as Reject[],
    findings,
  };
}

async function summaryFromStore(store: Store, head: ImportHead): Promise<ImportSummary> {
  const parts: [part: number, outcome: Outcome][] = [];
  for await (const page of sharedNamespace(store).scan(outcomesOf(head.id))) {
    for (const [part, row] of page) parts.push([Number(part), JSON.parse(row)]);
  }
  return summaryOf(
    head,
    parts.sort((a, b) => a[0] - b[0]).map(([, outcome]) => outcome),
  );
}

export async function findImport(store: Store, id: string): Promise<ImportSummary | undefined> {
  const head = await read<ImportHead>(sharedNamespace(store), 'imports', keyOf(id));
  return head && summaryFromStore(store, head);
}

async function newestFirst(store: Store): Promise<ImportHead[]> {
  return (await readAll<ImportHead>(sharedNamespace(store), 'imports')).sort(
    (a, b) => Date.parse(b.at) - Date.parse(a.at),
  );
}

export async function recentImports(store: Store, count: number): Promise<ImportSummary[]> {
  return Promise.all((await newestFirst(store)).slice(0, count).map((head) => summaryFromStore(store, head)));
}

export async function forgetOldImports(store: Store): Promise<void> {
  const shared = sharedNamespace(store);
  const age = ({ at }: ImportHead): number => Date.now() - Date.parse(at);
  const old = (await newestFirst(store)).slice(KEPT.count).filter((head) => age(head) > KEPT.atLeast);
  for (const heads of pagesOf(old, 500)) {
    const forgotten = new Map<string, undefined>();
    const write = new Map([['imports', forgotten]]);
    for (const head of heads) {
      const parts = new Map<string, undefined>();
      for await (const page of shared.scan(outcomesOf(head.id))) for (const [part] of page) parts.set(part, undefined);
      if (parts.size !== head.parts && age(head) <= KEPT.unfinished) continue;
      write.set(outcomesOf(head.id), parts);
      forgotten.set(head.id, undefined);
    }
    await shared.commit({ write });
  }
}
