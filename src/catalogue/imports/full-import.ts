/** A full import deletes, at its end, what no item has named since its start. */

import { counted } from '../../common/text.js';
import { formatInstant } from '../../fields/dates.js';
import { refusalOf } from '../../targets/deletion-guard.js';
import { rerank } from '../assembly/rerank.js';
import { type Catalogue, labelOf, listCatalogues, sharedNamespace, Table } from '../catalogue.js';
import { type Job, type Outcome, type Scope, type SwitchWork, ticketOf } from '../jobs/job.js';
import { pagesOf, read, type Store, update } from '../store/store.js';
import { currentOf, type Entry } from '../versions/entry.js';
import { storedRejects } from '../versions/rejects.js';
import { storeWrites, type Write } from '../versions/write.js';

/** For a type and language the last span that covers it counts. One without `since` closes a part of a wider one. */
type Span = Scope & { since?: number; at?: string };

interface Rebuilds {
  /** The ticket of the last rebuild or switch. They run in order, so one that is not above it runs a second time. */
  last: number;
  spans: Span[];
}

const NONE: Rebuilds = { last: 0, spans: [] };

const covers = (wide: Scope, { type, language }: Scope): boolean =>
  (wide.type ?? type) === type && (wide.language ?? language) === language;

async function spansOf(store: Store, instance: string): Promise<Span[]> {
  return ((await read<Rebuilds>(sharedNamespace(store), 'rebuilds', instance)) ?? NONE).spans;
}

async function addSpans(store: Store, instance: string, ticket: number, added: Span[]): Promise<void> {
  await update<Rebuilds>(sharedNamespace(store), 'rebuilds', instance, (old = NONE) => {
    if (ticket <= old.last) return old;
    const spans = [...old.spans.filter((span) => !added.some((it) => covers(it, span))), ...added];
    return { last: ticket, spans: spans.some(({ since }) => since) ? spans : [] };
  });
}

export function rebuild(store: Store, instance: string, scopes: Scope[], ticket: number): Promise<void> {
  const at = formatInstant(Date.now());
  return addSpans(
    store,
    instance,
    ticket,
    scopes.map((scope) => ({ ...scope, since: ticket, at })),
  );
}

/** The rebuilds that wait for their switch. `type` is absent where all types are meant. */
export async function openImports(store: Store, { name }: Catalogue): Promise<{ type?: string; at: string }[]> {
  const { language } = name;
  const spans = await spansOf(store, name.instance);
  return spans.flatMap((span) => {
    const { type, at } = span;
    return at && spans.findLast((it) => covers(it, { type, language })) === span ? { type, at } : [];
  });
}

/** `failed` has the numbers of the jobs that ran out of attempts. Where one catalogue's guard refuses, none loses a document. */
export async function finishImport(
  store: Store,
  job: Job & SwitchWork,
  ticket: number,
  failed: number[],
): Promise<Outcome> {
  const { instance, scopes, firstJob } = job;
  const spans: Span[] =
    firstJob === undefined
      ? await spansOf(store, instance)
      : [{ since: firstJob === null ? ticket : ticketOf(firstJob) }];
  const sweeps: Sweep[] = [];
  for (const catalogue of await listCatalogues(store)) {
    const { language } = catalogue.name;
    if (catalogue.name.instance !== instance || !scopes.some((it) => (it.language ?? language) === language)) continue;
    const sinceOf = (type?: string): number => {
      const meant = (scope: Scope): boolean => covers(scope, { type, language });
      const since = (scopes.some(meant) && spans.findLast(meant)?.since) || 0;
      return since > ticket ? 0 : since;
    };
    sweeps.push(await planSweep(catalogue, sinceOf));
  }
  const refusals = job.force ? [] : await Promise.all(sweeps.map((sweep) => guard(sweep, ticket, failed)));
  const refusal = refusals.filter(Boolean).join('; ');
  if (!refusal) for (const sweep of sweeps) await carryOut(sweep);
  for (const { catalogue } of sweeps) await rerank(catalogue, job.now);
  if (refusal) return { refusal: `The full import deleted nothing: ${refusal}.` };
  if (firstJob === undefined) await addSpans(store, instance, ticket, scopes);
  return { swept: sweeps.reduce((sum, { doomed }) => sum + doomed.length, 0) };
}

interface Sweep {
  catalogue: Catalogue;
  /** The ticket at which the import of a type began; 0 where there is none. */
  sinceOf: (type?: string) => number;
  doomed: Write[];
  total: number;
}

async function planSweep(catalogue: Catalogue, sinceOf: Sweep['sinceOf']): Promise<Sweep> {
  const sweep: Sweep = { catalogue, sinceOf, doomed: [], total: 0 };
  for await (const page of catalogue.namespace.scan(Table.entries)) {
    for (const [key, row] of page) {
      const entry: Entry = JSON.parse(row);
      const content = currentOf(entry)?.content;
      if (!content) continue;
      sweep.total++;
      const ticket = sinceOf(content.type);
      if (entry.named < ticket) sweep.doomed.push(deletionOf(key, ticket));
    }
  }
  return sweep;
}

async function guard({ catalogue, doomed, total }: Sweep, end: number, failed: number[]): Promise<string | undefined> {
  const start = doomed.reduce((lowest, { ticket }) => Math.min(lowest, ticket), end);
  const unreadable = ((await read<number>(catalogue.namespace, Table.meta, 'unreadable')) ?? 0) > start;
  const lost = failed.filter((job) => ticketOf(job) >= start && ticketOf(job) < end).length;
  const cause =
    refusalOf({ doomed: doomed.length, total, unreadable }) ??
    (lost > 0 ? `${counted(lost, 'job')} of it failed, and may have named what it would delete` : undefined);
  return cause && `in ${labelOf(catalogue.name)} ${cause}`;
}

async function carryOut({ catalogue, sinceOf, doomed }: Sweep): Promise<void> {
  // A document that was only ever rejected is deleted too, so that no replay brings it in.
  const outdated = (await storedRejects(catalogue)).filter(({ ticket, reject }) => ticket < sinceOf(reject.type));
  const deletions = [...doomed, ...outdated.map(({ key, reject }) => deletionOf(key, sinceOf(reject.type)))];
  for (const page of pagesOf(deletions)) await storeWrites(catalogue, page);
}

/** Dated to the start of the import, it loses to every item that came since. */
const deletionOf = (key: string, ticket: number): Write => ({ key, ticket, version: { ticket }, sweeping: true });
