/** The store on Redis: a hash for each table, and a script for each step that must be atomic. */
import type { Redis } from 'ioredis';
import { type Logged, type Namespace, PAGE_BYTES, type Store, type Unit } from './store.js';

// KEYS: the counts, the order of the log, its values, then the tables. ARGV: the units, as `encode` lays them out.
// A command costs far more than a row, so rows are collected by table and written together at the end.
const COMMIT = `
local ARGV, at, done, sums, rows = ARGV, 1, {}, {}, {}
for table = 2, #KEYS do rows[table] = {} end
local sequence = tonumber(redis.call('HGET', KEYS[1], 'sequence') or 0)
while at <= #ARGV do
  local writes = at + 4 + 3 * ARGV[at]
  local adds = writes + 3 * ARGV[at + 1]
  local log = adds + 2 * ARGV[at + 2]
  local after = log + 2 * ARGV[at + 3]
  local holds = true
  for row = at + 4, writes - 1, 3 do
    local table, key = 0 + ARGV[row], ARGV[row + 1]
    holds = holds and (rows[table][key] or redis.call('HGET', KEYS[table], key) or '') == ARGV[row + 2]
  end
  if holds then
    for row = writes, adds - 1, 3 do rows[0 + ARGV[row]][ARGV[row + 1]] = ARGV[row + 2] end
    for add = adds, log - 1, 2 do sums[ARGV[add]] = (sums[ARGV[add]] or 0) + ARGV[add + 1] end
    if log < after then
      sequence, sums.sequence = sequence + 1, (sums.sequence or 0) + 1
      rows[2][ARGV[log]], rows[3][ARGV[log]] = string.format('%d', sequence), ARGV[log + 1]
    end
  end
  done[#done + 1] = holds and 1 or 0
  at = after
end
local function send(command, table, list)
  for from = 1, #list, 1000 do redis.call(command, KEYS[table], unpack(list, from, math.min(from + 999, #list))) end
end
for table = 2, #KEYS do
  local set, gone, count = {}, {}, 0
  for key, value in pairs(rows[table]) do
    if value == '' then gone[#gone + 1] = key
    elseif table == 2 then set[count + 1], set[count + 2], count = value, key, count + 2
    else set[count + 1], set[count + 2], count = key, value, count + 2 end
  end
  send(table == 2 and 'ZADD' or 'HSET', table, set)
  send('HDEL', table, gone)
end
for counter, sum in pairs(sums) do redis.call('HINCRBY', KEYS[1], counter, sum) end
return done`;

const READ_LOG = `
local page, bytes = {}, 0
local order = redis.call('ZRANGEBYSCORE', KEYS[1], '(' .. ARGV[1], '+inf', 'WITHSCORES', 'LIMIT', 0, ARGV[2])
for at = 1, #order, 2 do
  local value = redis.call('HGET', KEYS[2], order[at])
  page[#page + 1] = {tonumber(order[at + 1]), value}
  bytes = bytes + #value
  if bytes >= ${PAGE_BYTES} then break end
end
return page`;

const LOGGED = `
local found = {}
for at, key in ipairs(ARGV) do
  local sequence = redis.call('ZSCORE', KEYS[1], key)
  found[at] = sequence and {tonumber(sequence), redis.call('HGET', KEYS[2], key)} or 0
end
return found`;

const VALUES = `
local all = {}
for at, table in ipairs(KEYS) do all[at] = redis.call('HVALS', table) end
return all`;

const SCRIPTS = { ingestCommit: COMMIT, ingestReadLog: READ_LOG, ingestLogged: LOGGED, ingestValues: VALUES };
type Client = Redis & Record<keyof typeof SCRIPTS, (args: (string | number)[]) => Promise<unknown>>;

/** `failure` words an error of Redis or of the connection. Closing the store closes the connection. */
export function openRedisStore(redis: Redis, failure: (error: unknown) => Error): Store {
  for (const [name, lua] of Object.entries(SCRIPTS)) redis.defineCommand(name, { lua });
  const fail = (error: unknown): never => {
    throw failure(error);
  };
  return {
    namespace: (name) => new RedisNamespace(redis as Client, `ingest:{${name}}:`, fail),
    flushed: async () => {},
    close: async () => redis.disconnect(),
  };
}

class RedisNamespace implements Namespace {
  private readonly log: string[];

  constructor(
    private readonly redis: Client,
    private readonly prefix: string,
    private readonly fail: (error: unknown) => never,
  ) {
    this.log = [`${prefix}#order`, `${prefix}#log`];
  }

  async get(table: string, keys: string[]): Promise<(string | undefined)[]> {
    if (keys.length === 0) return [];
    const values = await this.redis.call('hmget', [this.prefix + table, ...keys]).catch(this.fail);
    return (values as (string | null)[]).map((value) => value ?? undefined);
  }

  values(tables: string[]): Promise<string[][]> {
    const keys = tables.map((table) => this.prefix + table);
    return this.run('ingestValues', keys, []);
  }

  async *scan(table: string): AsyncGenerator<[string, string][]> {
    // Redis repeats rows when a hash shrinks meanwhile.
    const seen = new Set<string>();
    let cursor = '0';
    do {
      const [next, flat] = await this.redis.hscan(this.prefix + table, cursor, 'COUNT', 1000).catch(this.fail);
      const page: [string, string][] = [];
      for (let at = 0; at < flat.length; at += 2) {
        const key = flat[at] as string;
        if (!seen.has(key) && seen.add(key)) page.push([key, flat[at + 1] as string]);
      }
      if (page.length > 0) yield page;
      cursor = next;
    } while (cursor !== '0');
  }

  async commit(units: Unit[]): Promise<boolean[]> {
    if (units.length === 0) return [];
    const [tables, args] = encode(units);
    const keys = [`${this.prefix}counts`, ...this.log, ...tables.map((table) => this.prefix + table)];
    return (await this.run<number[]>('ingestCommit', keys, args)).map(Boolean);
  }

  readLog(since: number, limit: number): Promise<Logged[]> {
    return this.run('ingestReadLog', this.log, [since, limit]);
  }

  async logged(keys: string[]): Promise<(Logged | undefined)[]> {
    if (keys.length === 0) return [];
    return (await this.run<(Logged | 0)[]>('ingestLogged', this.log, keys)).map((found) => found || undefined);
  }

  private run<T>(script: keyof typeof SCRIPTS, keys: string[], args: (string | number)[]): Promise<T> {
    return this.redis[script]([keys.length, ...keys, ...args]).catch(this.fail) as Promise<T>;
  }
}

function encode(units: Unit[]): [tables: string[], args: (string | number)[]] {
  const tables = new Map<string, number>();
  const args: (string | number)[] = [];
  for (const { expect = [], write = [], add = [], log } of units) {
    args.push(expect.length, write.length, add.length, log ? 1 : 0);
    for (const [table, key, value = ''] of [...expect, ...write]) {
      if (!tables.has(table)) tables.set(table, tables.size + 4);
      args.push(tables.get(table) as number, key, value);
    }
    for (const [counter, amount] of add) args.push(counter, amount);
    if (log) args.push(...log);
  }
  return [[...tables.keys()], args];
}
