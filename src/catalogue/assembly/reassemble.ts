/**
 * Makes single records without reading their whole family. A product's record follows from its document and the entries
 * of its variants; a variant's from its document and its product's record, which marks it when it must follow.
 */
import { type AttributeEntry, type Document, esIdOf } from '../../documents/document.js';
import { type JsonObject, parseJson } from '../../json/exact.js';
import { type Assembly, assembleFamily, type CatalogRecord } from '../../records/assemble.js';
import type { BoostRanges } from '../../records/boosts.js';
import { pseudoVariantOf } from '../../records/generated.js';
import type { Change } from '../../targets/target.js';
import { type Catalogue, Table } from '../catalogue.js';
import { latestChanges } from '../delivery/change-log.js';
import { keyOf, type Namespace, parsed, type Row } from '../store/store.js';
import { type Content, currentOf, documentKey, type Entry } from '../versions/entry.js';

/** Documents that need not be read and parsed again, by their key in the store. */
export type AtHand = Map<string, Document>;

/** A marked record. */
export interface Subject {
  esId: string;
  mark: string;
  content?: Content;
  document?: Document;
  /** Its latest entry in the log, and that entry parsed. */
  change?: Change;
  emitted?: JsonObject;

  /** What it is to be; absent for no record. */
  record?: CatalogRecord;
  /** The variants to mark with it. */
  dependents?: string[];
  write: Row[];
  add: [counter: string, amount: number][];
  /** A write has come in between. */
  overtaken?: boolean;
}

const assemblyOf = (ranges: BoostRanges, content?: Content): Assembly => ({
  ranges,
  pseudoVariants: !content?.noPseudo,
  emit: 'records',
});

/** Products, and the types that have no family. */
export async function assembleHeads({ namespace }: Catalogue, subjects: Subject[], ranges: BoostRanges): Promise<void> {
  const families = await namespace.values(subjects.map(({ esId }) => Table.variantsOf(esId)));
  const entries = await namespace.get(Table.entries, families.flat());
  let next = 0;
  for (const [at, subject] of subjects.entries()) {
    const [head, variants] = [subject.document, families[at] as string[]];
    next += variants.length;
    const members = head && variants.length > 0 ? [standIn(variants, entries.slice(next - variants.length, next))] : [];
    const [record, member] = head ? assembleFamily(head, members, assemblyOf(ranges, subject.content)) : [];
    subject.record = record;
    const known = record ?? subject.emitted;
    if (known?.type !== 'product') continue;
    const pseudo = esIdOf('variant', pseudoVariantOf({ id: known.id as string, type: 'product' }).id);
    subject.write.push([Table.pseudo, pseudo, member && variants.length === 0 ? subject.esId : undefined]);
    // A removal has no title, so this also tells when the product comes or goes.
    subject.dependents = record?.title === subject.emitted?.title ? [] : variants;
    if (subject.emitted || variants.length === 0) subject.dependents.push(pseudo);
  }
}

/** One variant that offers all that these do, in their order. */
function standIn(esIds: string[], rows: (string | undefined)[]): Document {
  const members = rows.map((row, at) => ({ esId: esIds[at] as string, entry: parsed<Entry>(row) as Entry }));
  members.sort((a, b) => (a.entry.place ?? 0) - (b.entry.place ?? 0) || (a.esId < b.esId ? -1 : 1));
  const offers = new Set(members.map(({ entry }) => currentOf(entry)?.content?.offered ?? '[]'));
  const attributeStr = [...offers].flatMap((offered) => parseJson(offered) as AttributeEntry[]);
  return { id: '', type: 'variant', active: true, onstock: true, attributeStr };
}

/** Where a real variant has the id of a pseudo variant, the real one gets the record. */
export async function assembleVariants(catalogue: Catalogue, subjects: Subject[], ranges: BoostRanges): Promise<void> {
  const { namespace } = catalogue;
  const [products, waiting] = await Promise.all([
    productsOf(catalogue, subjects),
    namespace.get(
      Table.waiting,
      subjects.map(({ esId }) => esId),
    ),
  ]);
  for (const [at, subject] of subjects.entries()) {
    const variant = subject.document;
    const product = products.get(variant?.parent);
    if (variant && product) subject.record = assembleFamily(product, [variant], assemblyOf(ranges))[1];
    const waits = variant && !product ? JSON.stringify({ id: variant.id, parent: variant.parent }) : undefined;
    if (waits === waiting[at]) continue;
    subject.write.push([Table.waiting, subject.esId, waits]);
    subject.add.push(['waiting', Number(Boolean(waits)) - Number(Boolean(waiting[at]))]);
  }
  await assemblePseudoVariants(
    namespace,
    subjects.filter(({ record }) => !record),
    ranges,
  );
}

async function assemblePseudoVariants(namespace: Namespace, unrecorded: Subject[], ranges: BoostRanges): Promise<void> {
  const owners = await namespace.get(
    Table.pseudo,
    unrecorded.map(({ esId }) => esId),
  );
  const subjects = unrecorded.filter((_, at) => owners[at] !== undefined);
  const esIds = owners.filter((owner) => owner !== undefined);
  const entries = await namespace.get(Table.entries, esIds);
  const heads = esIds.map((esId, at) => ({ esId, content: currentOf(parsed<Entry>(entries[at]))?.content }));
  for (const [at, head] of (await documentsOf(namespace, heads)).entries()) {
    const subject = subjects[at] as Subject;
    if (head) subject.record = assembleFamily(head, [], assemblyOf(ranges))[1];
    else if (heads[at]?.content) subject.overtaken = true;
  }
}

/** As much of each product that has a record as its variants take from it, by id. */
async function productsOf(catalogue: Catalogue, subjects: Subject[]): Promise<Map<string | undefined, Document>> {
  const ids = [...new Set(subjects.flatMap(({ content }) => content?.parent ?? []))];
  const changes = await latestChanges(
    catalogue,
    ids.map((id) => keyOf(esIdOf('product', id))),
  );
  const products = new Map<string | undefined, Document>();
  for (const [at, id] of ids.entries()) {
    const change = changes[at];
    if (change?.deleted === false) products.set(id, { id, type: 'product', title: JSON.parse(change.text).title });
  }
  return products;
}

/** A text is missing where a write has replaced it since its entry was read. */
export async function documentsOf(
  namespace: Namespace,
  of: Pick<Subject, 'esId' | 'content'>[],
  atHand?: AtHand,
): Promise<(Document | undefined)[]> {
  const keys = of.map(({ esId, content }) => content && documentKey(esId, content));
  const toRead = keys.filter((key): key is string => key !== undefined && !atHand?.has(key));
  const texts = (await namespace.get(Table.documents, toRead)).values();
  return keys.map((key) => {
    if (key === undefined || atHand?.has(key)) return atHand?.get(key as string);
    const text = texts.next().value;
    return text === undefined ? text : (parseJson(text) as Document);
  });
}
