import { Redis, type RedisOptions } from 'ioredis';
import { Unavailable } from '../catalogue/store/store.js';
import { cannot } from '../common/system-error.js';
import { UserError } from '../common/user-error.js';

/** What a command does while Redis is away. */
const WHEN_DOWN = {
  fail: { enableOfflineQueue: false, maxRetriesPerRequest: 0, commandTimeout: 20_000 },
  'wait a minute': { maxRetriesPerRequest: 120 },
  wait: { maxRetriesPerRequest: null },
} satisfies Record<string, RedisOptions>;

export interface ConnectionOptions {
  whenDown: keyof typeof WHEN_DOWN;
  password?: string;
  warn(message: string): void;
}

export interface Connection {
  redis: Redis;
  /** Without credentials. */
  address: string;
  /** Words an error of Redis or of the connection. */
  failure(error: unknown): Error;
}

/** Connects, and refuses a Redis that may drop keys. Later the connection comes back by itself. */
export async function connect(url: string, { whenDown, password, warn }: ConnectionOptions): Promise<Connection> {
  const { protocol, host, pathname } = URL.canParse(url) ? new URL(url) : { protocol: '', host: '', pathname: '' };
  if (host === '' || !/^\/?\d*$/.test(pathname)) {
    throw new UserError(
      '--state is no address of Redis. Write it like redis://127.0.0.1:6379 or rediss://HOST:PORT/DATABASE.',
    );
  }
  const address = `${protocol}//${host}${pathname}`;
  const redis = new Redis(url, {
    ...WHEN_DOWN[whenDown],
    ...(password && { password }),
    lazyConnect: true,
    retryStrategy: (attempt) => Math.min(500, attempt * 50),
  });
  let lastError: unknown;
  redis.on('error', (error) => {
    lastError = error;
  });
  try {
    const silence = AbortSignal.timeout(15_000);
    await new Promise((done, fail) => {
      silence.onabort = () => fail(new Error('it does not answer. Check the address, and redis:// against rediss://.'));
      redis.connect().then(done, fail);
    });
    // A database that does not exist shows only as an event.
    if (lastError) throw lastError;
    checkSettings(await redis.info().catch(() => ''), address, warn);
  } catch (error) {
    redis.disconnect();
    if (/^(NOAUTH|WRONGPASS)/.test(((lastError ?? error) as Error).message)) {
      throw new UserError(`${address} refuses the password, or wants one. Set it as INGEST_REDIS_PASSWORD.`);
    }
    throw cannot(`use ${address}`, lastError ?? error);
  }
  const failure = (error: unknown): Error => {
    const cause = redis.status === 'ready' ? (error as Error).message.replace(/\.?$/, '.') : 'the connection is down.';
    return new Unavailable(`Cannot use ${address}: ${cause} Try again once Redis works.`);
  };
  return { redis, address, failure };
}

/** From INFO, because many hosts forbid CONFIG. */
function checkSettings(info: string, address: string, warn: ConnectionOptions['warn']): void {
  const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1];
  if (policy === undefined)
    warn(`${address} does not tell its settings. See to it that it has maxmemory-policy noeviction.`);
  else if (policy !== 'noeviction') {
    throw new UserError(`${address} may drop documents: its maxmemory-policy is ${policy}. Set it to noeviction.`);
  }
  if (/^aof_enabled:0/m.test(info)) warn(`${address} loses recent changes if it stops. Start it with appendonly yes.`);
}
