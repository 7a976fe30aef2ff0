/** The second of the two steps that hold every rule: a family and the boost ranges become records. */
import { type Document, isFamilyType } from '../documents/document.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { copyOf, type JsonObject } from '../json/exact.js';
import { aggregate, offeredEntries } from './attributes.js';
import { type BoostRanges, boostOf, rankingOf } from './boosts.js';
import { type Emit, ownFields, pseudoVariantOf } from './generated.js';

export interface Assembly {
  ranges: BoostRanges;
  pseudoVariants: boolean;
  emit: Emit;
}

/** A record, but for `makairaImport` and `sequence`, which whoever emits it adds. */
export type CatalogRecord = Document;

/**
 * The records of a product and of its variants, given in the order in which they first arrived; the product's is first.
 * A document of any other type is a family of its own.
 */
export function assembleFamily(head: Document, variants: readonly Document[], assembly: Assembly): CatalogRecord[] {
  if (head.type !== 'product') return [recordOf(head, {}, assembly)];
  const members = variants.length === 0 && assembly.pseudoVariants ? [pseudoVariantOf(head)] : variants;
  return [
    recordOf(head, { attributes: aggregate(members.map(offeredEntries)) }, assembly),
    ...members.map((variant) => recordOf(variant, { title: variant.title ?? head.title }, assembly)),
  ];
}

function recordOf(document: Document, fromFamily: JsonObject, { ranges, emit }: Assembly): CatalogRecord {
  const record: CatalogRecord = Object.assign(copyOf(document), ownFields(document, emit), fromFamily);
  if (!isFamilyType(document.type)) return record;
  const ranking = rankingOf(document);
  BOOST_FIELDS.forEach((name, boost) => {
    const score = boostOf(boost, ranges, ranking);
    if (!Number.isNaN(score)) record[name] = score;
  });
  return record;
}
