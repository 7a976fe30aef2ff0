/** The store in a folder, on LMDB. Any number of processes on one machine may share it. */
import { accessSync, closeSync, constants, existsSync, mkdirSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { open, type RootDatabase } from 'lmdb';
import { cannot } from '../../common/system-error.js';
import { UserError } from '../../common/user-error.js';
import { type Logged, type Namespace, PAGE_BYTES, type Store, Unavailable, type Unit } from './store.js';

type Database = RootDatabase<string, Buffer>;

export function openEmbeddedStore(folder: string, create: boolean): Store {
  const data = join(folder, 'data.mdb');
  if (!create && !existsSync(data)) {
    throw new UserError(`${folder} holds no stored catalogue. Name the folder that has it with --state.`);
  }
  let db: Database;
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    if (existsSync(data)) refuseForeign(data);
    db = open({ path: folder, noSubdir: false, encoding: 'string', keyEncoding: 'binary', maxReaders: 512 });
  } catch (error) {
    throw cannot(`open the catalogue in ${folder}`, error);
  }
  return {
    namespace: (name) => new EmbeddedNamespace(db, name, folder),
    flushed: async () => void (await db.flushed),
    close: () => db.close(),
  };
}

/** LMDB ends the process on a file that is not its own. */
function refuseForeign(path: string): void {
  const head = Buffer.alloc(64);
  const file = openSync(path, 'r');
  const length = readSync(file, head);
  closeSync(file);
  if (length === 0 || head.includes('dec0efbe', 0, 'hex') || head.includes('beefc0de', 0, 'hex')) return;
  throw new UserError(`${path} is damaged or no stored catalogue. Restore a backup, or import into an empty folder.`);
}

const LOG = '#log';
const POSITIONS = '#positions';
const padded = (sequence: number): string => String(sequence).padStart(16, '0');

class EmbeddedNamespace implements Namespace {
  constructor(
    private readonly db: Database,
    private readonly name: string,
    private readonly folder: string,
  ) {}

  async get(table: string, keys: string[]): Promise<(string | undefined)[]> {
    this.db.resetReadTxn();
    return keys.map((key) => this.db.get(this.key(table, key)));
  }

  async values(tables: string[]): Promise<string[][]> {
    this.db.resetReadTxn();
    return tables.map((table) => Array.from(this.range(table), ({ value }) => value));
  }

  async *scan(table: string): AsyncGenerator<[string, string][]> {
    const skipped = this.key(table, '').length;
    for (let after: string | undefined; ; await nextTurn()) {
      this.db.resetReadTxn();
      const page = Array.from(this.range(table, after, 1000), ({ key, value }): [string, string] => [
        key.toString('utf8', skipped),
        value,
      ]);
      if (page.length === 0) return;
      after = page.at(-1)?.[0];
      yield page;
    }
  }

  async commit(units: Unit[]): Promise<boolean[]> {
    if (units.length === 0) return [];
    try {
      return await this.db.childTransaction(() => this.apply(units));
    } catch (error) {
      const cause = await (error as { commitError?: Promise<never> }).commitError?.catch((it) => it);
      throw new Unavailable(cannot(`write the catalogue in ${this.folder}`, cause ?? error).message);
    }
  }

  async readLog(since: number, limit: number): Promise<Logged[]> {
    this.db.resetReadTxn();
    const page: Logged[] = [];
    let bytes = 0;
    for (const { key, value } of this.range(LOG, padded(since), limit)) {
      page.push([Number(key.toString('latin1', key.length - 16)), value]);
      bytes += value.length;
      if (bytes >= PAGE_BYTES) break;
    }
    return page;
  }

  async logged(keys: string[]): Promise<(Logged | undefined)[]> {
    this.db.resetReadTxn();
    return keys.map((key) => {
      const position = this.db.get(this.key(POSITIONS, key));
      return position === undefined ? position : [Number(position), this.db.get(this.key(LOG, position)) as string];
    });
  }

  private apply(units: Unit[]): boolean[] {
    const { db } = this;
    const counts = new Map<string, number>();
    const count = (counter: string, amount: number): number => {
      const sum = (counts.get(counter) ?? Number(db.get(this.key('counts', counter)) ?? 0)) + amount;
      counts.set(counter, sum);
      return sum;
    };
    const done = units.map(({ expect = [], write = [], add = [], log }) => {
      if (expect.some(([table, key, value]) => db.get(this.key(table, key)) !== value)) return false;
      for (const [table, key, value] of write) {
        if (value === undefined) db.removeSync(this.key(table, key));
        else db.putSync(this.key(table, key), value);
      }
      for (const [counter, amount] of add) count(counter, amount);
      if (log) this.append(log[0], log[1], padded(count('sequence', 1)));
      return true;
    });
    for (const [counter, sum] of counts) db.putSync(this.key('counts', counter), String(sum));
    return done;
  }

  private append(key: string, value: string, position: string): void {
    const positionKey = this.key(POSITIONS, key);
    const earlier = this.db.get(positionKey);
    if (earlier !== undefined) this.db.removeSync(this.key(LOG, earlier));
    this.db.putSync(positionKey, position);
    this.db.putSync(this.key(LOG, position), value);
  }

  private range(table: string, after?: string, limit?: number): Iterable<{ key: Buffer; value: string }> {
    // UTF-8 never uses the byte 0xff, and nothing lies between a key and that key with a zero byte added.
    const end = Buffer.concat([this.key(table, ''), Buffer.of(0xff)]);
    return this.db.getRange({ start: this.key(table, after === undefined ? '' : `${after}\0`), end, limit });
  }

  /** With its length given, no table's name is the start of another's. */
  private key(table: string, key: string): Buffer {
    return Buffer.from(`${this.name} ${table.length} ${table}${key}`);
  }
}
