/** Gathers all that a catalogue knows of one id. */
import type { Catalogue } from '../../catalogue/catalogue.js';
import { type Found, lookUp } from '../../catalogue/overview.js';
import { findRejects, type ListedReject, listed } from '../../catalogue/versions/rejects.js';
import { type Document, STANDARD_TYPES } from '../../documents/document.js';
import { parseJson } from '../../json/exact.js';
import { pseudoVariantOf } from '../../records/generated.js';

const MAX_TYPES = 100;
const MAX_VARIANTS = 500;

export interface Stored extends Omit<Found, 'document' | 'record'> {
  id: string;
  /** Absent where a reject names none. */
  type?: string;
  document?: Document;
  record?: Document;
  rejects: ListedReject[];
}

export interface Trace extends Stored {
  /** On a variant. */
  product?: Stored;
  /** On a product: its first variants, or its pseudo variant. */
  members: Stored[];
}

/** An id is unique only within its type, so there is a trace for each type that knows it. */
export async function tracesOf(catalogue: Catalogue, id: string, storedTypes: string[]): Promise<Trace[]> {
  const rejectsOf = async (id: string): Promise<ListedReject[]> => (await findRejects(catalogue, id)).map(listed);

  async function stored(type: string | undefined, id: string): Promise<Stored> {
    const found: Found = type === undefined ? { deleted: false, variants: [] } : await lookUp(catalogue, type, id);
    const [document, record] = [found.document, found.record].map((it) =>
      it ? (parseJson(it) as Document) : undefined,
    );
    return { ...found, id, type, document, record, rejects: (await rejectsOf(id)).filter((it) => it.type === type) };
  }

  async function withFamily(own: Stored): Promise<Trace> {
    const parent = own.type === 'variant' ? (own.document ?? own.record)?.parent : undefined;
    const ids = own.variants.slice(0, MAX_VARIANTS);
    if (own.type === 'product' && own.document && ids.length === 0) ids.push(pseudoVariantOf(own.document).id);
    const members = await Promise.all(ids.map((variant) => stored('variant', variant)));
    return {
      ...own,
      product: parent === undefined ? undefined : await stored('product', parent),
      members: members.filter(({ document, record }) => document ?? record),
    };
  }

  const rejectedTypes = (await rejectsOf(id)).map(({ type }) => type);
  const types = [...new Set([...STANDARD_TYPES, ...rejectedTypes, ...storedTypes])].slice(0, MAX_TYPES);
  const all = await Promise.all(types.map((type) => stored(type, id)));
  return Promise.all(all.filter(isKnown).map(withFamily));
}

function isKnown({ document, record, deleted, stale, rejects, variants }: Stored): boolean {
  return Boolean(document ?? record ?? stale) || deleted || rejects.length + variants.length > 0;
}
