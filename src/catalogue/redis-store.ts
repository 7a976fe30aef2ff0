/** The store on Redis: a hash for each table, and a script for each step that must be atomic. */
import type { Redis } from 'ioredis';
import { type Logged, PAGE_BYTES, type Space, type Store, type Unit } from './store.js';

// KEYS: the counts, the order of the log, its values, then the tables. ARGV: the units, as `encode` lays them out.
const COMMIT = `
local at, done, sums = 0, {}, {}
local function take(count) at = at + count; return unpack(ARGV, at - count + 1, at) end
while at < #ARGV do
  local expects, writes, adds, logs = take(4)
  local holds = true
  for _ = 1, tonumber(expects) do
    local table, key, value = take(3)
    holds = holds and (redis.call('HGET', KEYS[tonumber(table)], key) or '') == value
  end
  if holds then
    for _ = 1, tonumber(writes) do
      local table, key, value = take(3)
      if value == '' then redis.call('HDEL', KEYS[tonumber(table)], key)
      else redis.call('HSET', KEYS[tonumber(table)], key, value) end
    end
    for _ = 1, tonumber(adds) do
      local counter, amount = take(2)
      sums[counter] = (sums[counter] or 0) + tonumber(amount)
    end
    if logs == '1' then
      local key, value = take(2)
      redis.call('ZADD', KEYS[2], redis.call('HINCRBY', KEYS[1], 'sequence', 1), key)
      redis.call('HSET', KEYS[3], key, value)
    end
  else
    at = at + 3 * writes + 2 * adds + 2 * logs
  end
  done[#done + 1] = holds and 1 or 0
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
    space: (name) => new RedisSpace(redis as Client, `ingest:{${name}}:`, fail),
    flushed: async () => {},
    close: async () => redis.disconnect(),
  };
}

class RedisSpace implements Space {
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
