/** Real servers, workers and Redis, each on a free loopback port. All are stopped when the test ends. */
import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { fromLines, ingest, launch, scratch, startQuickly, toLines } from './cli.js';
import { need } from './install.js';

/** Waits for a truthy value. */
export async function until(check, what = String(check)) {
  for (const end = Date.now() + 100_000; Date.now() < end; await sleep(10)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Waited in vain for: ${what}`);
}

const listenOn = (port) =>
  new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(undefined));
    server.unref().listen(port, '127.0.0.1', () => resolve(server));
  });

/**
 * A port that stays free until its test listens there, however late. It lies below those that the system hands out, and
 * this process keeps other tests away from it by holding the port 10,000 above.
 */
export async function freePort() {
  for (;;) {
    const port = randomInt(11_000, 21_000);
    const trial = (await listenOn(port + 10_000)) && (await listenOn(port));
    if (trial) return new Promise((resolve) => trial.close(() => resolve(port)));
  }
}

/** Waits until a launched program has printed `ready`, and adds `stop(signal)`. */
export async function whenReady(run, ready) {
  const stop = (signal = 'SIGTERM') => {
    run.kill(signal);
    return run.done;
  };
  // A process that stops in good order can serve the next test.
  onTestFinished(async () => {
    const patience = setTimeout(stop, 2000, 'SIGKILL');
    await stop(run.child.connected ? 'SIGTERM' : 'SIGKILL');
    clearTimeout(patience);
  });
  let hasEnded = false;
  run.done.then(() => (hasEnded = true));
  const text = () => run.output.stdout + run.output.stderr;
  await until(() => text().includes(ready) || hasEnded, ready);
  if (!text().includes(ready)) throw new Error(`It did not start: ${text()}`);
  return { ...run, stop };
}

/** REDIS_SERVER names another build, such as Valkey's. */
export const redisProgram = () => process.env.REDIS_SERVER ?? need('redis-server');

export async function startRedis(...settings) {
  const port = await freePort();
  const args = [
    '--port',
    port,
    '--bind',
    '127.0.0.1',
    '--dir',
    scratch(),
    '--save',
    '',
    '--appendonly',
    'yes',
    // A slow disk would hold Redis up, and what it has written outlasts a kill anyway.
    '--appendfsync',
    'no',
    ...settings,
  ];
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    port,
    /** Again, after `stop`, with the same port and files. */
    start: async (ready = 'Ready to accept') =>
      Object.assign(redis, await whenReady(launch(redisProgram(), args.map(String)), ready)),
  };
  return redis.start();
}

async function startService(args, ready, options) {
  const service = await whenReady(startQuickly(args, options), `"msg":"${ready}"`);
  const logs = () => fromLines(service.output.stderr.replace(/[^\n]*$/, ''));
  const { url } = logs().find(({ msg }) => msg === ready);
  const token = options?.env?.INGEST_TOKEN;
  /** An object or a list as `body` is sent as JSON. `auth: false` leaves the token out. */
  const callOnce = async (method, path, body, { auth = true, ...headers } = {}) => {
    const json = body !== undefined && typeof body !== 'string' && !Buffer.isBuffer(body);
    const response = await fetch(url + path, {
      method,
      body: json ? JSON.stringify(body) : body,
      headers: {
        ...(json && { 'content-type': 'application/json' }),
        ...(token && auth && { authorization: `Bearer ${token}` }),
        ...headers,
      },
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
  };
  /** A busy machine can keep Redis silent for a second. The push is then refused whole, and a sender repeats it. */
  const call = async (method, ...rest) => {
    for (let tries = 1; ; tries++) {
      const answer = await callOnce(method, ...rest);
      if (method === 'GET' || tries === 5 || !answer.body?.message?.includes('store does not answer')) return answer;
    }
  };
  return { ...service, url, logs, call, callOnce };
}

/** `ingest serve`. `send` posts documents and waits for the outcome; `record` gives one record or `undefined`. */
export async function startServer(state = scratch(), args = [], options = {}) {
  const server = await startService(['serve', '--state', state, '--port', '0', ...args], 'listening', options);
  return {
    ...server,
    state,
    async send(documents, query = '') {
      const { status, body } = await server.call('POST', `/v1/documents?wait=true&${query}`, toLines(documents));
      expect(status, body.message).toBe(200);
      return body;
    },
    async record(esId, query = '') {
      const { status, body } = await server.call('GET', `/v1/records/${encodeURIComponent(esId)}?${query}`);
      expect([200, 404]).toContain(status);
      return status === 200 ? body : undefined;
    },
  };
}

export const startWorker = (state, args = [], options = {}) =>
  startService(['worker', '--state', state, ...args], 'working', options);

/** For tests that hold on both stores: each gives a value for `--state` whose jobs get done. */
export const STATES = {
  embedded: async () => scratch(),
  redis: async () => {
    const { url } = await startRedis();
    await startWorker(url);
    return url;
  },
};

export async function exported(state, args = []) {
  const { status, stdout, stderr } = await ingest(['export', '--state', state, ...args]);
  expect(status, stderr).toBe(0);
  return fromLines(stdout);
}

/** Records as the law compares them: by `es_id`, without what tells the time. */
export function comparable(records) {
  const timeless = records.map(({ sequence: _, makairaImport: __, timestamp: ___, ...rest }) => rest);
  return timeless.sort((a, b) => (a.es_id < b.es_id ? -1 : 1));
}

/** What a consumer holds that applies changes as they come. */
export function applied(changes, records = []) {
  const held = new Map(records.map((record) => [record.es_id, record]));
  for (const change of changes) change.deleted ? held.delete(change.es_id) : held.set(change.es_id, change);
  return [...held.values()];
}
