import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { launch, scratch, write } from '../support/cli.js';
import { exported, freePort, redisProgram, startRedis, until, whenReady } from '../support/services.js';

export const idsIn = async (url) =>
  (await exported(url))
    .filter((it) => !it.isPseudo)
    .map(({ id }) => id)
    .sort();

export const importOf = async (server, id) => (await server.call('GET', `/v1/imports/${id}`)).body;

export const reaching = (server, id, state) =>
  until(async () => (await importOf(server, id)).state === state).then(() => importOf(server, id));

export const readiness = async (service) => (await service.call('GET', '/readyz')).status;

export const untilReady = (...services) =>
  Promise.all(services.map((service) => until(async () => (await readiness(service)) === 200)));

/** One step counts them all, since a job may go back and forth between two. */
export const untilDrained = (queue) =>
  until(async () => (await queue.getJobCountByTypes('waiting', 'active', 'delayed', 'prioritized')) === 0);

/** The log's warnings and errors, but for those on single requests. */
export const complaints = (service) => service.logs().filter(({ level, msg }) => level !== 'info' && msg !== 'request');

export function clientOf({ url }) {
  const client = new Redis(url).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

const SYNC_AT_ONCE = ['--repl-diskless-sync-delay', '0'];

/** A primary and its replicas, in step. */
export async function startReplicated(count = 1) {
  const servers = [await startRedis(...SYNC_AT_ONCE)];
  while (servers.length <= count)
    servers.push(await startRedis(...SYNC_AT_ONCE, '--replicaof', '127.0.0.1', servers[0].port));
  for (const server of servers) server.client = clientOf(server);
  await until(async () => (await servers[0].client.info('replication')).split('state=online').length > count);
  return servers;
}

/** A Sentinel that watches the primary at `port` under the name `shop`. */
export async function startSentinel(port, ...lines) {
  const own = await freePort();
  const settings = [
    `port ${own}`,
    'bind 127.0.0.1',
    `sentinel monitor shop 127.0.0.1 ${port} 1`,
    'sentinel down-after-milliseconds shop 2000',
    'sentinel failover-timeout shop 5000',
    ...lines,
  ];
  const file = write(scratch(), 'sentinel.conf', `${settings.join('\n')}\n`);
  const sentinel = await whenReady(launch(redisProgram(), [file, '--sentinel']), '+monitor');
  return { ...sentinel, port: own, url: `redis://127.0.0.1:${own}` };
}
