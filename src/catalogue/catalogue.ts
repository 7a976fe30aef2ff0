/** How a store is laid out: one namespace for each catalogue, and one that they share. */
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { UserError } from '../common/user-error.js';
import type { CatalogueName } from '../targets/target.js';
import { type Namespace, put, read, readAll, type Store, update } from './store/store.js';

const FORMAT = 1;

/** The tables of a catalogue. Rows are keyed by `es_id` unless it says otherwise. */
export const Table = {
  /** All that is known of a document, but for its text. */
  entries: 'entries',
  /** Normalized documents, by `es_id` and digest. */
  documents: 'documents',
  /** Records that have to be assembled again. */
  dirty: 'dirty',
  /** For each pseudo variant, the `es_id` of its product. */
  pseudo: 'pseudo',
  /** Variants that lack their product. */
  waiting: 'waiting',
  rejects: 'rejects',
  /** By name: `sequence`, `records`, `waiting`, `rejects`, `overflow`, and `type:` with each type. */
  counts: 'counts',
  /** By name: `ranges`, `rescore`, `ranked`, `unreadable`, `written` and `log`. */
  meta: 'meta',
  /** The `es_id`s of the variants that name this product. */
  variantsOf: (product: string): string => `variants:${product}`,
} as const;

export const nameSchema = z
  .string({ error: 'Expected text.' })
  .regex(/^[a-z\d][\w.-]{0,63}$/i, 'Expected up to 64 letters, digits, dots, dashes and underscores.');
export const languageSchema = nameSchema.toLowerCase();

export interface Catalogue {
  name: CatalogueName;
  namespace: Namespace;
}

export const labelOf = ({ instance, language }: CatalogueName): string => `${instance}/${language}`;

export const catalogueOf = (store: Store, name: CatalogueName): Catalogue => ({
  name,
  namespace: store.namespace(labelOf(name)),
});

export const sharedNamespace = (store: Store): Namespace => store.namespace('shared');

export async function register(store: Store, name: CatalogueName): Promise<void> {
  const shared = sharedNamespace(store);
  if (!(await read(shared, 'catalogues', labelOf(name)))) await put(shared, 'catalogues', labelOf(name), name);
}

export async function listCatalogues(store: Store): Promise<Catalogue[]> {
  const names = await readAll<CatalogueName>(sharedNamespace(store), 'catalogues');
  return names.sort((a, b) => (labelOf(a) < labelOf(b) ? -1 : 1)).map((name) => catalogueOf(store, name));
}

export async function countOf({ namespace }: Catalogue, counter: string): Promise<number> {
  return (await read<number>(namespace, Table.counts, counter)) ?? 0;
}

/** Differs whenever the catalogue's sequences have started anew. */
export const logIdOf = ({ namespace }: Catalogue): Promise<string> =>
  update<string>(namespace, Table.meta, 'log', (id) => id ?? randomUUID());

export async function checkFormat(store: Store, where: string): Promise<void> {
  const format = await update<number>(sharedNamespace(store), 'meta', 'format', (found) => found ?? FORMAT);
  if (format <= FORMAT) return;
  throw new UserError(
    `The catalogue in ${where} has format ${format}, and this release reads up to format ${FORMAT}. Upgrade catalog-ingest.`,
  );
}
