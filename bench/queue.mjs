#!/usr/bin/env node
// From a signed push to the record in an output queue: client, server, Redis, workers and consumer on one machine.
// Needs redis-server. queue.mjs [DOCUMENTS] [grouped|shuffled] [always|everysec]
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { esIdOf } from '../dist/documents/document.js';
import { documents } from './make-feed.mjs';
import {
  ingest,
  milliseconds,
  pushesOf,
  rateOfPushes,
  recoloured,
  spread,
  startRedis,
  startServer,
} from './services.mjs';

const [total = 100_000, order = 'grouped', fsync = 'always'] = process.argv.slice(2).map((it) => Number(it) || it);
const feed = () => documents(total, { shuffled: order === 'shuffled' });
const pushes = pushesOf(feed(), 250);
const keys = Array.from(feed(), ({ type, id }) => esIdOf(type, id));
const variants = [...documents(200)].filter(({ type }) => type === 'variant').slice(0, 100);

for (const count of [1, 2]) {
  const redis = await startRedis(
    '--appendonly',
    'yes',
    '--appendfsync',
    fsync,
    '--rdbcompression',
    'no',
    '--auto-aof-rewrite-min-size',
    '1gb',
  );
  const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
  const memory = async () => Number(/used_memory:(\d+)/.exec(await connection.info('memory'))[1]);
  const server = await startServer(redis.url);
  const workers = [];
  while (workers.length < count)
    workers.push(await ingest(['worker', '--state', redis.url, '--to', 'bullmq:out'], /"working"/));

  const missing = new Set(keys);
  const events = new EventEmitter();
  const consume = async ({ data }) => {
    for (const text of data.changes) {
      const [, esId] = /"es_id":"(.*?)"/.exec(text);
      if (missing.delete(esId) && missing.size === 0) events.emit('all');
      if (missing.size === 0) events.emit(esId);
    }
  };
  const consumer = new Worker('out', consume, { connection });
  const before = await memory();
  const took = await milliseconds(async () => {
    const all = once(events, 'all');
    for (const push of pushes) await server.push(push);
    await all;
  });
  console.log(
    `${total} ${order} documents, ${count} worker(s), appendfsync ${fsync}: ${await rateOfPushes(pushes, total, took)}`,
  );

  await sleep(1500);
  const sent = pushes.reduce((sum, { body }) => sum + body.length, 0);
  console.log(
    `  Redis memory: ${Math.round(((await memory()) - before) / total)} bytes a document of ${Math.round(sent / total)}`,
  );
  const times = [];
  for (const [round, variant] of variants.entries()) {
    const [push] = pushesOf([recoloured(variant, `colour ${round}`)], 1);
    times.push(
      await milliseconds(() => Promise.all([once(events, esIdOf('product', variant.parent)), server.push(push)])),
    );
    await sleep(30);
  }
  console.log(`  idle, from one variant's push to its product's record: ${spread(times)}`);
  await consumer.close();
  connection.disconnect();
  for (const part of [server, ...workers, redis]) await part.stop();
}
