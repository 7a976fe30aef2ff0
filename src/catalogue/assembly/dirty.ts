/**
 * Assembles the records that writes have marked. A record is committed only if its mark is still the one that was read
 * before anything else, so any number of processes may do this at once, and many writes need one assembly.
 */
import { esIdOf } from '../../documents/document.js';
import { formatInstant } from '../../fields/dates.js';
import { copyOf, isObject, type Json, type JsonObject, parseJson, stringifyJson } from '../../json/exact.js';
import { type BoostRanges, emptyRanges } from '../../records/boosts.js';
import type { Change } from '../../targets/target.js';
import { type Catalogue, Table } from '../catalogue.js';
import { latestChanges, logValueOf } from '../delivery/change-log.js';
import { PAGE_BYTES, parsed, read, type Unit } from '../store/store.js';
import { currentOf, type Entry } from '../versions/entry.js';
import { newMark } from '../versions/write.js';
import { type AtHand, assembleHeads, assembleVariants, documentsOf, type Subject } from './reassemble.js';

/** At the end of a mark: emit the record even if it is as it was. */
export const AGAIN = ' again';
const VARIANT_SUFFIX = esIdOf('variant', '');
const PAGE = 500;
/** Whoever marks a record anew also settles it, so one that keeps changing can be left to them. */
const ATTEMPTS = 3;

interface Occasion {
  /** The time of import of the records that change. */
  now?: string;
  atHand?: AtHand;
}

export async function settle(catalogue: Catalogue, esIds: Iterable<string>, occasion: Occasion = {}): Promise<void> {
  const heads: string[] = [];
  const variants = new Set<string>();
  for (const esId of esIds) esId.endsWith(VARIANT_SUFFIX) ? variants.add(esId) : heads.push(esId);
  await inPages(catalogue, heads, occasion, async (subjects, ranges) => {
    await assembleHeads(catalogue, subjects, ranges);
    for (const { dependents = [] } of subjects) for (const esId of dependents) variants.add(esId);
  });
  await inPages(catalogue, [...variants], occasion, (subjects, ranges) =>
    assembleVariants(catalogue, subjects, ranges),
  );
}

/** Settles all that has been marked for at least `age` milliseconds, such as what a killed process left. */
export async function settleAll(catalogue: Catalogue, now?: string, age?: number): Promise<void> {
  const esIds: string[] = [];
  for await (const page of catalogue.namespace.scan(Table.dirty)) {
    for (const [esId, mark] of page) {
      if (age === undefined || Math.abs(Date.now() - Number.parseInt(mark, 10)) >= age) esIds.push(esId);
    }
  }
  await settle(catalogue, esIds, { now });
}

async function inPages(
  catalogue: Catalogue,
  esIds: string[],
  { now, atHand }: Occasion,
  assemble: (subjects: Subject[], ranges: BoostRanges) => Promise<void>,
): Promise<void> {
  for (let attempt = 0, open = esIds; attempt < ATTEMPTS && open.length > 0; attempt++) {
    const overtaken: string[] = [];
    for (let start = 0; start < open.length; ) {
      const [subjects, taken] = await subjectsOf(catalogue, open.slice(start, start + PAGE), atHand);
      start += taken;
      if (subjects.length === 0) continue;
      await assemble(subjects, (await read<BoostRanges>(catalogue.namespace, Table.meta, 'ranges')) ?? emptyRanges());
      const [time, mark] = [now ?? formatInstant(Date.now()), newMark()];
      const ready = subjects.filter((subject) => !subject.overtaken);
      const done = await catalogue.namespace.commit(ready.map((subject) => unitOf(subject, time, mark)));
      for (const [at, subject] of ready.entries()) subject.overtaken = !done[at];
      for (const subject of subjects) if (subject.overtaken) overtaken.push(subject.esId);
    }
    open = overtaken;
  }
}

/** The marked ones among the first `taken` ids, which are as many as fit in memory with ease. */
async function subjectsOf(catalogue: Catalogue, esIds: string[], atHand?: AtHand): Promise<[Subject[], taken: number]> {
  // The store reads in the order in which it is asked.
  const [marks, entries] = await Promise.all([
    catalogue.namespace.get(Table.dirty, esIds),
    catalogue.namespace.get(Table.entries, esIds),
  ]);
  const subjects: Subject[] = [];
  let taken = 0;
  for (let length = 0; taken < esIds.length && length < PAGE_BYTES; taken++) {
    const mark = marks[taken];
    if (mark === undefined) continue;
    const content = currentOf(parsed<Entry>(entries[taken]))?.content;
    subjects.push({ esId: esIds[taken] as string, mark, content, write: [], add: [] });
    length += content?.length ?? 0;
  }
  const [changes, documents] = await Promise.all([
    latestChanges(
      catalogue,
      subjects.map(({ esId }) => esId),
    ),
    documentsOf(catalogue.namespace, subjects, atHand),
  ]);
  for (const [at, subject] of subjects.entries()) {
    subject.document = documents[at];
    subject.overtaken = subject.content && !subject.document;
    subject.change = changes[at];
    subject.emitted = subject.change && (parseJson(subject.change.text) as JsonObject);
  }
  return [subjects, taken];
}

function unitOf(subject: Subject, now: string, dependentsMark: string): Unit {
  const { esId, mark, record, change, emitted, write, add, dependents = [] } = subject;
  write.push([Table.dirty, esId, undefined]);
  for (const dependent of dependents) write.push([Table.dirty, dependent, dependentsMark]);
  const unit: Unit = { expect: [[Table.dirty, esId, mark]], write, add };
  const existed = change?.deleted === false;
  const unchanged = record ? existed && sameContent(record, emitted as JsonObject) : !existed;
  if (unchanged && !(change && mark.endsWith(AGAIN))) return unit;

  const { id, type, datatype, join_field } = record ?? (emitted as JsonObject);
  const removal = { es_id: esId, id, type, datatype, join_field: type === 'variant' ? join_field : undefined };
  if (record) record.makairaImport = now;
  const text = stringifyJson(record ?? { ...removal, deleted: true });
  add.push(['records', Number(Boolean(record)) - Number(existed)]);
  unit.log = [
    esId,
    logValueOf({ esId, text, deleted: !record, formerParents: formerParents(join_field, change, emitted) }),
  ];
  return unit;
}

function formerParents(join: Json | undefined, change?: Change, emitted?: JsonObject): string[] {
  const parentIn = (field: Json | undefined): string | undefined => (field as { parent?: string } | undefined)?.parent;
  const all = new Set([...(change?.formerParents ?? []), parentIn(emitted?.join_field)]);
  return [...all].filter((parent): parent is string => parent !== undefined && parent !== parentIn(join));
}

const NO_CONTENT = { timestamp: undefined, makairaImport: undefined, sequence: undefined };

function sameContent(record: JsonObject, emitted: JsonObject): boolean {
  return same(Object.assign(copyOf(record), NO_CONTENT), Object.assign(copyOf(emitted), NO_CONTENT));
}

/** The order of an object's members is no content. */
function same(a: Json | undefined, b: Json | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (Array.isArray(a)) return Array.isArray(b) && a.length === b.length && a.every((it, at) => same(it, b[at]));
  if (!isObject(a) || !isObject(b)) return stringifyJson(a) === stringifyJson(b);
  const names = (it: JsonObject): string[] => Object.keys(it).filter((name) => it[name] !== undefined);
  const own = names(a);
  return own.every((name) => Object.hasOwn(b, name) && same(a[name], b[name])) && own.length === names(b).length;
}
