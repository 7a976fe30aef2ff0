import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { documents } from '../../bench/make-feed.mjs';
import { product, runFeed, start, toLines } from '../support/cli.js';
import { applied, comparable, exported, startRedis, startServer, startWorker, until } from '../support/services.js';
import { changesIn, openQueue } from './consumer.js';
import { untilReady } from './support.js';

test('an import outlives killed workers, a frozen one and a restart of Redis', {
  tags: ['slow'],
  timeout: 400_000,
}, async () => {
  const redis = await startRedis('--appendfsync', 'always');
  const input = openQueue(redis, 'ingest');
  const newWorker = () => startWorker(redis.url, ['--to', 'bullmq:out', '--lock', '2', '--port', '0']);
  const workers = await Promise.all([newWorker(), newWorker(), newWorker()]);
  const feed = [...documents(12_000, { shuffled: true })];
  // Later versions, moves and deletions, so that order matters.
  const variants = feed.filter(({ type }) => type === 'variant');
  feed.push(...variants.slice(0, 1500).map((it, at) => ({ ...it, parent: variants[at + 1].parent, title: 'Moved' })));
  feed.push(...variants.slice(1000, 2000).map(({ id, type }) => ({ id, type, delete: true })));

  const producer = start(['-', '--state', redis.url, '--full', '--out', '/dev/null'], { input: null });
  onTestFinished(() => producer.child.kill('SIGKILL'));
  let sent = 0;
  /** Quick workers may use up the feed before each was caught at work, so it grows as needed. */
  const send = (count) => {
    while (feed.length < sent + count) feed.push(product(`extra${feed.length}`));
    sent += count;
    producer.child.stdin.write(toLines(feed.slice(sent - count, sent)));
  };
  /** Leaves the worker stopped while it has a job in hand. */
  const freezeAtWork = (worker) =>
    until(async () => {
      if ((await input.getWaitingCount()) === 0 && producer.child.stdin.writableLength === 0) send(500);
      const others = workers.filter((it) => it !== worker);
      const before = new Set(await input.getRanges(['active'], 0, -1));
      for (const other of others) other.child.kill('SIGSTOP');
      await sleep(30);
      worker.child.kill('SIGSTOP');
      await sleep(30);
      const taken = (await input.getRanges(['active'], 0, -1)).find((id) => !before.has(id));
      for (const it of taken ? others : workers) it.child.kill('SIGCONT');
      return taken;
    });

  for (const at of [0, 1, 0]) {
    send(1000);
    await freezeAtWork(workers[at]);
    await workers[at].stop('SIGKILL');
    workers[at] = await newWorker();
  }
  const held = await freezeAtWork(workers[2]);
  send(1000);
  await until(async () => (await input.getJobState(held)) === 'unknown');
  send(3000);
  await redis.stop('SIGKILL');
  await sleep(500);
  await redis.start();
  send(feed.length - sent);
  await until(async () => producer.child.stdin.writableLength === 0 && (await input.count()) === 0);
  workers[2].child.kill('SIGCONT');
  producer.child.stdin.end();
  const { status, stderr } = await producer.done;
  expect(status, stderr).toBe(0);
  expect(stderr).toContain(`Read ${feed.length.toLocaleString('en')} documents`);

  const expected = comparable((await runFeed(feed)).records);
  expect(comparable(await exported(redis.url))).toEqual(expected);
  // A clean stop waits for the jobs and the deliveries in hand, those of the frozen worker too.
  expect((await workers[2].stop()).status).toBe(0);
  await until(async () => /^ingest_target_lag\S* 0$/m.test((await workers[0].call('GET', '/metrics')).text));
  expect(comparable(applied(await changesIn(openQueue(redis, 'out'))))).toEqual(expected);
});

test('with Redis down or hanging a push gets 503 at once, and all recover by themselves', {
  tags: ['slow'],
}, async () => {
  const redis = await startRedis();
  const [server, worker] = await Promise.all([startServer(redis.url), startWorker(redis.url, ['--port', '0'])]);
  const statuses = (path) => Promise.all([server, worker].map(async (it) => (await it.call('GET', path)).status));
  const outages = [
    [() => redis.stop('SIGKILL'), () => redis.start(), /connection is down/],
    [() => redis.child.kill('SIGSTOP'), () => redis.child.kill('SIGCONT'), /does not answer/],
  ];
  for (const [at, [begin, end, cause]] of outages.entries()) {
    await untilReady(server, worker);
    await begin();
    const { status, body } = await server.callOnce('POST', '/v1/documents', product('lost'));
    // The cause tells that it did not wait for a connection or for the time-out of a command.
    expect([status, body.code, body.message]).toEqual([503, 'unavailable', expect.stringMatching(cause)]);
    expect([await statuses('/healthz'), await statuses('/readyz')]).toEqual([
      [200, 200],
      [503, 503],
    ]);
    expect((await worker.call('GET', '/metrics')).text).toContain('\ningest_store_up 0\n');
    await end();
    await untilReady(server, worker);
    expect(await server.send([product(`p${at}`)])).toMatchObject({ accepted: 1 });
  }
  expect((await exported(redis.url)).filter((it) => !it.isPseudo).map(({ id }) => id)).toEqual(['p0', 'p1']);
});
