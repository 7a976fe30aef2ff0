/** Stores items. The same atomic step marks every record that they may change. */
import { randomUUID } from 'node:crypto';
import { esIdOf } from '../../documents/document.js';
import { type Catalogue, countOf, Table } from '../catalogue.js';
import { keyOf, parsed, type Unit } from '../store/store.js';
import { addVersion, type Content, currentOf, documentKey, type Entry, type Version } from './entry.js';
import { MAX_REJECTS, type StoredReject } from './rejects.js';

export interface Write {
  /** The `es_id`, or for a reject that names no document any other key. */
  key: string;
  ticket: number;
  version?: Version;
  /** The document of the version. */
  text?: string;
  reject?: StoredReject;
  /** A full import's deletion, which spares a document that was named after its ticket. */
  sweeping?: boolean;
}

export interface Effect {
  stale: boolean;
  /** The version that was current when the write came. */
  met?: Version;
}

export interface Written {
  effects: Map<Write, Effect>;
  dirty: Set<string>;
}

/** A value for the table `dirty`. It never recurs, so an assembly that finds it unchanged has missed no write. */
export const newMark = (): string => `${Date.now()} ${randomUUID().slice(-12)}`;

export async function storeWrites(catalogue: Catalogue, writes: Write[]): Promise<Written> {
  const { namespace } = catalogue;
  const open = new Map<string, Write[]>();
  for (const write of writes) open.get(write.key)?.push(write) ?? open.set(write.key, [write]);
  const written: Written = { effects: new Map(), dirty: new Set() };
  while (open.size > 0) {
    const keys = [...open.keys()];
    const [entries, rejects, stored] = await Promise.all([
      namespace.get(Table.entries, keys),
      namespace.get(Table.rejects, keys),
      countOf(catalogue, 'rejects'),
    ]);
    const round: Round = { ...written, mark: newMark(), room: MAX_REJECTS - stored };
    const units = keys.map((key, at) => unitOf(key, open.get(key) as Write[], entries[at], rejects[at], round));
    const done = await namespace.commit(units);
    for (const [at, key] of keys.entries()) if (done[at]) open.delete(key);
  }
  return written;
}

interface Round extends Written {
  mark: string;
  /** For further rejects. */
  room: number;
}
type Draft = Required<Omit<Unit, 'log'>>;

function unitOf(
  key: string,
  writes: Write[],
  entryRow: string | undefined,
  rejectRow: string | undefined,
  round: Round,
): Unit {
  const before = parsed<Entry>(entryRow) ?? { named: 0, versions: [] };
  const after = { ...before };
  const oldReject = parsed<StoredReject>(rejectRow);
  let reject = oldReject;
  for (const write of writes) {
    if (write.sweeping && after.named > write.ticket) continue;
    after.named = Math.max(after.named, write.ticket);
    const met = currentOf(after);
    if (write.version) round.effects.set(write, { met, stale: addVersion(after, write.version) });
    if (write.reject && write.ticket >= (reject?.ticket ?? 0)) reject = write.reject;
  }
  if (reject && reject.ticket <= (currentOf(after)?.ticket ?? 0)) reject = undefined;

  const unit: Draft = {
    expect: [
      [Table.entries, key, entryRow],
      [Table.rejects, key, rejectRow],
    ],
    write: [],
    add: [],
  };
  if (key.includes('_')) unit.write.push([Table.entries, key, JSON.stringify(after)]);
  keepDocuments(unit, key, before, after, writes);
  followContent(unit, key, before, after, round);
  if (reject && !oldReject && round.room-- <= 0) unit.add.push(['overflow', 1]);
  else if (reject !== oldReject) {
    unit.write.push([Table.rejects, key, JSON.stringify(reject)]);
    unit.add.push(['rejects', Number(Boolean(reject)) - Number(Boolean(oldReject))]);
  }
  return unit;
}

/** Holds the text of exactly those versions that have content. */
function keepDocuments(unit: Draft, esId: string, before: Entry, after: Entry, writes: Write[]): void {
  const keysOf = (entry: Entry): string[] =>
    entry.versions.flatMap(({ content }) => (content ? documentKey(esId, content) : []));
  const [had, needs] = [keysOf(before), keysOf(after)];
  for (const key of had) if (!needs.includes(key)) unit.write.push([Table.documents, key, undefined]);
  for (const { version, text } of writes) {
    const key = version?.content && documentKey(esId, version.content);
    if (key && needs.includes(key) && !had.includes(key)) unit.write.push([Table.documents, key, text]);
  }
}

/** Counts, family membership and marks follow the current version. */
function followContent(unit: Draft, esId: string, before: Entry, after: Entry, round: Round): void {
  const [was, is] = [currentOf(before)?.content, currentOf(after)?.content];
  const differs = (field: keyof Content): boolean => was?.[field] !== is?.[field];
  const mark = (key: string): void => {
    unit.write.push([Table.dirty, key, round.mark]);
    round.dirty.add(key);
  };
  if (differs('digest') || differs('noPseudo')) mark(esId);
  if (was && differs('type')) unit.add.push([`type:${was.type}`, -1]);
  if (is && differs('type')) unit.add.push([`type:${is.type}`, 1]);
  if (!differs('parent') && !differs('offered') && before.place === after.place) return;
  for (const parent of new Set([was?.parent, is?.parent])) {
    if (parent === undefined) continue;
    const product = keyOf(esIdOf('product', parent));
    if (differs('parent')) unit.write.push([Table.variantsOf(product), esId, parent === is?.parent ? esId : undefined]);
    mark(product);
  }
}
