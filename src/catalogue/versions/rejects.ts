/** The rejects that a catalogue keeps: the latest of each document, until a later version is accepted. */
import type { Reject } from '../../documents/findings.js';
import { LIMITS } from '../../documents/limits.js';
import { formatInstant } from '../../fields/dates.js';
import { refusalAsReject } from '../../targets/refusal.js';
import type { Change, Refused } from '../../targets/target.js';
import { type Catalogue, countOf, Table } from '../catalogue.js';
import type { DocumentsWork, Job, JobItem, Origin } from '../jobs/job.js';
import { digestOf, parsed, readAll, type Unit } from '../store/store.js';

/** Further ones are only counted. */
export const MAX_REJECTS = 10_000;

export interface StoredReject {
  /** Its row: the `es_id`, where the document has one. */
  key: string;
  at: string;
  ticket: number;
  /** The import that stored it. */
  import: string;
  reject: Reject;
  /** What a replay needs: of a document, or of a record that a target refused. */
  replay: { item: JobItem; origin: Origin } | { esId: string };
}

export type ListedReject = Reject & { key: string; at: string };

export function storedRejectOf(key: string, reject: Reject, job: Job & DocumentsWork, item: JobItem): StoredReject {
  const tooLarge = item.text.length > LIMITS.documentBytes;
  return {
    key,
    at: formatInstant(Date.now()),
    ticket: item.ticket as number,
    import: job.import,
    reject,
    replay: {
      item: tooLarge
        ? { line: item.line, ticket: item.ticket, text: '', raw: reject.raw, errors: reject.errors }
        : item,
      // Explicit types come from the pipeline, as it is when the reject is replayed.
      origin: { ...job.origin, settings: { ...job.origin.settings, types: undefined } },
    },
  };
}

/** Oldest first. */
export async function storedRejects({ namespace }: Catalogue): Promise<StoredReject[]> {
  return (await readAll<StoredReject>(namespace, Table.rejects)).sort((a, b) => a.ticket - b.ticket);
}

export const listed = ({ reject, key, at }: StoredReject): ListedReject => ({ ...reject, key, at });

/** Each goes only if the given import stored it, so that one that has been replaced since stays. */
export async function dropRejects({ namespace }: Catalogue, rejects: [key: string, importId: string][]): Promise<void> {
  const rows = await namespace.get(
    Table.rejects,
    rejects.map(([key]) => key),
  );
  await namespace.commit(
    rejects.flatMap(([key, importId], at) =>
      parsed<StoredReject>(rows[at])?.import === importId ? replacing(key, rows[at], undefined) : [],
    ),
  );
}

/** Stores what a target refused of the changes that it was sent, and forgets its earlier refusals of the others. */
export async function noteRefusals(
  catalogue: Catalogue,
  target: string,
  sent: Change[],
  refused: Refused[],
): Promise<void> {
  const stored = await countOf(catalogue, 'rejects');
  if (stored === 0 && refused.length === 0) return;
  const reasons = new Map(refused.map(({ change, reason }) => [change.esId, reason]));
  const suffix = digestOf(target);
  // No `es_id` starts with a space.
  const keys = sent.map(({ esId }) => ` ${esId} ${suffix}`);
  const rows = await catalogue.namespace.get(Table.rejects, keys);
  let room = MAX_REJECTS - stored;
  const units = sent.flatMap((change, at): Unit | [] => {
    const [key, row, reason] = [keys[at] as string, rows[at], reasons.get(change.esId)];
    if (reason === undefined) return row === undefined ? [] : replacing(key, row, undefined);
    if (row === undefined && room-- <= 0) return { add: [['overflow', 1]] };
    return replacing(key, row, {
      key,
      at: formatInstant(Date.now()),
      ticket: Number.MAX_SAFE_INTEGER,
      import: '',
      reject: refusalAsReject(target, { change, reason }),
      replay: { esId: change.esId },
    });
  });
  await catalogue.namespace.commit(units);
}

function replacing(key: string, row: string | undefined, reject: StoredReject | undefined): Unit {
  return {
    expect: [[Table.rejects, key, row]],
    write: [[Table.rejects, key, JSON.stringify(reject)]],
    add: [['rejects', Number(Boolean(reject)) - Number(Boolean(row))]],
  };
}
