/** The store in a folder, on LMDB. Any number of processes on one machine may share it. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { UserError } from '../../common/user-error.js';
import { holdsStore } from './folder/data-file.js';
import { causeOf, type Database, openDatabase } from './folder/database.js';
import { Disk } from './folder/disk.js';
import { type LogEntry, type Namespace, PAGE_BYTES, type Store, type Transaction } from './store.js';

export interface EmbeddedStore extends Store {
  db: Database;
}

export function openEmbeddedStore(folder: string, create: boolean): EmbeddedStore {
  if (!create && !holdsStore(folder)) {
    throw new UserError(`${folder} holds no stored catalogue. Name the folder that has it with --state.`);
  }
  const disk = new Disk(folder);
  const db = openDatabase(folder, disk);
  return {
    db,
    namespace: (name) => new EmbeddedNamespace(db, name, disk),
    flushed: async () => void (await db.flushed),
    checkRoom: async () => disk.checkRoom(),
    close: () => db.close(),
  };
}

/** A log is two tables: the values by position, and the positions by key. */
export const [LOG, POSITIONS] = ['#log', '#positions'];
const POSITION_DIGITS = 16;
const padded = (sequence: number): string => String(sequence).padStart(POSITION_DIGITS, '0');

/** With its length given, no table's name is the start of another's. No namespace has a space in its name. */
export const prefixOf = (namespace: string, table: string): string => `${namespace} ${table.length} ${table}`;

export function parseKey(stored: string): { namespace: string; table: string; key: string } {
  const [head = '', namespace = '', length] = /^(\S*) (\d+) /.exec(stored) ?? [];
  const end = head.length + Number(length);
  return { namespace, table: stored.slice(head.length, end), key: stored.slice(end) };
}

/** The rows that hold these entries of a log at the sequences that they have. */
export function logRows(entries: [key: string, sequence: number, value: string][]): Transaction['write'] {
  return new Map([
    [POSITIONS, new Map(entries.map(([key, sequence]) => [key, padded(sequence)]))],
    [LOG, new Map(entries.map(([, sequence, value]) => [padded(sequence), value]))],
  ]);
}

class EmbeddedNamespace implements Namespace {
  readonly id: string;
  readonly contended = false;

  constructor(
    private readonly db: Database,
    private readonly name: string,
    private readonly disk: Disk,
  ) {
    this.id = `${disk.folder} ${name}`;
  }

  async get(table: string, keys: string[]): Promise<(string | undefined)[]> {
    this.db.resetReadTxn();
    const prefix = this.prefix(table);
    return keys.map((key) => this.db.get(prefix + key));
  }

  async *scan(table: string, pageSize = 1000): AsyncGenerator<[string, string][]> {
    const skipped = this.prefix(table).length;
    for (let after: string | undefined; ; await nextTurn()) {
      const page: [string, string][] = [];
      for (const { key, value } of this.range(table, after, pageSize)) page.push([key.slice(skipped), value]);
      if (page.length === 0) return;
      after = page.at(-1)?.[0];
      yield page;
    }
  }

  async commit(transaction: Transaction): Promise<boolean> {
    if (this.disk.wasFull) this.disk.checkRoom();
    try {
      return await this.db.childTransaction(() => this.apply(transaction));
    } catch (error) {
      throw this.disk.explain(await causeOf(this.db, error));
    }
  }

  async readLog(since: number, limit: number): Promise<LogEntry[]> {
    const page: LogEntry[] = [];
    let bytes = 0;
    for (const { key, value } of this.range(LOG, padded(since), limit)) {
      page.push([Number(key.slice(-POSITION_DIGITS)), value]);
      bytes += value.length;
      if (bytes >= PAGE_BYTES) break;
    }
    return page;
  }

  async findInLog(keys: string[]): Promise<(LogEntry | undefined)[]> {
    const { db } = this;
    db.resetReadTxn();
    const [positions, log] = [this.prefix(POSITIONS), this.prefix(LOG)];
    return keys.map((key) => {
      const position = db.get(positions + key);
      return position === undefined ? position : [Number(position), db.get(log + position) as string];
    });
  }

  private apply({ expect, write, log }: Transaction): boolean {
    const { db } = this;
    if (expect && db.get(this.prefix(expect[0]) + expect[1]) !== expect[2]) return false;
    for (const [table, rows] of write ?? []) {
      const prefix = this.prefix(table);
      for (const [key, value] of rows) {
        if (value === undefined) db.removeSync(prefix + key);
        else db.putSync(prefix + key, value);
      }
    }
    if (log?.size) this.append(log);
    return true;
  }

  private append(entries: ReadonlyMap<string, string>): void {
    const { db } = this;
    const [positions, log, counter] = [this.prefix(POSITIONS), this.prefix(LOG), `${this.prefix('counts')}sequence`];
    let sequence = Number(db.get(counter) ?? 0);
    for (const [key, value] of entries) {
      const earlier = db.get(positions + key);
      if (earlier !== undefined) db.removeSync(log + earlier);
      const position = padded(++sequence);
      db.putSync(positions + key, position);
      db.putSync(log + position, value);
    }
    db.putSync(counter, String(sequence));
  }

  private range(table: string, after: string | undefined, limit: number): Iterable<{ key: string; value: string }> {
    this.db.resetReadTxn();
    const prefix = this.prefix(table);
    // UTF-8 never uses the byte 0xff, and nothing lies between a key and that key with a zero byte added.
    const end = Buffer.concat([Buffer.from(prefix), Buffer.of(0xff)]);
    const range = this.db.getRange({ start: after === undefined ? prefix : `${prefix}${after}\0`, end, limit });
    return range as Iterable<{ key: string; value: string }>;
  }

  private prefix(table: string): string {
    return prefixOf(this.name, table);
  }
}
