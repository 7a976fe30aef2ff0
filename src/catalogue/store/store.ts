/** What the catalogue needs of a database: tables of text, guarded commits and a log. It knows no rule. */
import { createHash } from 'node:crypto';
import { UserError } from '../../common/user-error.js';

/** The store cannot be read or written at present. */
export class Unavailable extends UserError {}

/** A value of `undefined` is an absent row, and no value is empty. A table's name and a key may each take about 700 bytes. */
export type Row = [table: string, key: string, value: string | undefined];

/** Changes that happen together, and only if every expected row is as given. */
export interface Unit {
  expect?: Row[];
  write?: Row[];
  /** Added to rows of the table `counts`. */
  add?: [counter: string, amount: number][];
  /** Takes the next value of the counter `sequence`, and replaces the key's earlier entry in the log. */
  log?: [key: string, value: string];
}

export type Logged = [sequence: number, value: string];

/** A page of the log ends once it is this long. */
export const PAGE_BYTES = 4 * 2 ** 20;

/** Tables that can be changed together. Reads happen in the order of the calls. */
export interface Namespace {
  get(table: string, keys: string[]): Promise<(string | undefined)[]>;
  /** All values of each table, in any order. */
  values(tables: string[]): Promise<string[][]>;
  /** In pages. Each row that is there throughout comes exactly once. */
  scan(table: string): AsyncIterable<[key: string, value: string][]>;
  /** Says for each unit whether it took effect. */
  commit(units: Unit[]): Promise<boolean[]>;
  /** The entries after `since`, in order. Only an empty page is the end. */
  readLog(since: number, limit: number): Promise<Logged[]>;
  logged(keys: string[]): Promise<(Logged | undefined)[]>;
}

export interface Store {
  namespace(name: string): Namespace;
  /** Resolves once all that was committed is as durable as this store can make it. */
  flushed(): Promise<void>;
  close(): Promise<void>;
}

export const parsed = <T>(text: string | undefined): T | undefined => (text === undefined ? text : JSON.parse(text));

export async function read<T>(namespace: Namespace, table: string, key: string): Promise<T | undefined> {
  return parsed<T>((await namespace.get(table, [key]))[0]);
}

export async function readAll<T>(namespace: Namespace, table: string): Promise<T[]> {
  const values: T[] = [];
  for await (const page of namespace.scan(table)) for (const [, value] of page) values.push(JSON.parse(value));
  return values;
}

export async function put(namespace: Namespace, table: string, key: string, value: unknown): Promise<void> {
  await namespace.commit([{ write: [[table, key, JSON.stringify(value)]] }]);
}

/** Changes one row of JSON. `change` runs again whenever someone else was quicker. */
export async function update<T>(namespace: Namespace, table: string, key: string, change: (old?: T) => T): Promise<T> {
  for (;;) {
    const [before] = await namespace.get(table, [key]);
    const value = change(parsed<T>(before));
    const after = JSON.stringify(value);
    if (after === before) return value;
    const [done] = await namespace.commit([{ expect: [[table, key, before]], write: [[table, key, after]] }]);
    if (done) return value;
  }
}

/** Has no `_`, so it is never an `es_id`. */
export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64').slice(0, 20);
}

/** Any text as a key. */
export function keyOf(text: string): string {
  return Buffer.byteLength(text) > 600 ? digestOf(text) : text;
}

export function* pagesOf<T>(all: Iterable<T>, size = 500): Generator<T[]> {
  const list = [...all];
  for (let start = 0; start < list.length; start += size) yield list.slice(start, start + size);
}
