/** Refreshes the boost ranges, and the records that were scored with the old ones. */
import { BOOST_FIELDS } from '../../fields/rules.js';
import { emptyRanges, widenRanges } from '../../records/boosts.js';
import { type Catalogue, Table } from '../catalogue.js';
import { lastSequence } from '../delivery/change-log.js';
import { pagesOf, put, type Row, update } from '../store/store.js';
import { type Content, currentOf } from '../versions/entry.js';
import { newMark } from '../versions/write.js';
import { settleAll } from './dirty.js';

const HOUR = 3_600_000;

interface Ranked {
  at: number;
  sequence: number;
}

/** Leaves nothing to settle that was marked before. */
export async function rerank(catalogue: Catalogue, now?: string): Promise<void> {
  const { namespace } = catalogue;
  for (let current = false; !current; ) {
    const [stored] = await namespace.get(Table.meta, ['ranges']);
    const ranges = await rangesOf(catalogue);
    if (ranges === (stored ?? JSON.stringify(emptyRanges()))) break;
    const write: Row[] = [
      [Table.meta, 'ranges', ranges],
      [Table.meta, 'rescore', newMark()],
    ];
    [current = false] = await namespace.commit([{ expect: [[Table.meta, 'ranges', stored]], write }]);
  }
  await markScored(catalogue);
  await settleAll(catalogue, now);
  await put(namespace, Table.meta, 'ranked', { at: Date.now(), sequence: await lastSequence(catalogue) });
}

/** True for one caller, once something has changed and the last refresh, or the first call, is an hour ago. */
export async function claimHourlyRerank(catalogue: Catalogue): Promise<boolean> {
  const sequence = await lastSequence(catalogue);
  let due = false;
  await update<Ranked>(catalogue.namespace, Table.meta, 'ranked', (ranked = { at: Date.now(), sequence: 0 }) => {
    due = sequence > ranked.sequence && Date.now() - ranked.at >= HOUR;
    return due ? { ...ranked, at: Date.now() } : ranked;
  });
  return due;
}

async function* contentsOf({ namespace }: Catalogue): AsyncGenerator<[esId: string, content: Content | undefined][]> {
  for await (const page of namespace.scan(Table.entries)) {
    yield page.map(([esId, row]) => [esId, currentOf(JSON.parse(row))?.content]);
  }
}

/** Over all that is emitted, so without the variants that wait. As JSON. */
async function rangesOf(catalogue: Catalogue): Promise<string> {
  const ranges = emptyRanges();
  const products = new Set<string>();
  const parents: string[] = [];
  const rankings: number[] = [];
  for await (const page of contentsOf(catalogue)) {
    for (const [, content] of page) {
      if (content?.type === 'product') products.add(content.id);
      if (!content?.ranking) continue;
      parents.push(content.parent ?? content.id);
      for (const value of content.ranking) rankings.push(value ?? Number.NaN);
    }
  }
  for (const [at, id] of parents.entries())
    if (products.has(id)) widenRanges(ranges, rankings, at * BOOST_FIELDS.length);
  return JSON.stringify(ranges);
}

/** `rescore` stays until all are marked, so that the next refresh completes one that was cut short. */
async function markScored(catalogue: Catalogue): Promise<void> {
  const { namespace } = catalogue;
  const [rescore] = await namespace.get(Table.meta, ['rescore']);
  if (rescore === undefined) return;
  const scored: string[] = [];
  for await (const page of contentsOf(catalogue))
    for (const [esId, content] of page) if (content?.ranking) scored.push(esId);
  for (const page of pagesOf(scored, 5000)) {
    const mark = newMark();
    await namespace.commit([{ write: page.map((esId) => [Table.dirty, esId, mark]) }]);
  }
  await namespace.commit([{ expect: [[Table.meta, 'rescore', rescore]], write: [[Table.meta, 'rescore', undefined]] }]);
}
