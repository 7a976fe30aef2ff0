import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { documents } from '../../bench/make-feed.mjs';
import { ingest, product, scratch, start, startQuickly, toLines, write } from '../support/cli.js';
import { startRedis, startServer, startWorker, until } from '../support/services.js';
import { changesIn, openQueue } from './consumer.js';
import { clientOf, idsIn, importOf, reaching, untilDrained } from './support.js';

test('a Redis that may evict is refused at start, and one that forgets gets a warning', async () => {
  const { url } = await startRedis('--maxmemory-policy', 'allkeys-lru');
  for (const command of [['serve', '--port', '0'], ['worker'], ['-'], ['export']]) {
    const { status, stderr } = await ingest([...command, '--state', url]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/allkeys-lru. Set it to noeviction/)]);
  }
  const forgetful = await startRedis('--appendonly', 'no', '--rename-command', 'CONFIG', '');
  expect((await startWorker(forgetful.url)).logs()).toContainEqual(
    expect.objectContaining({ level: 'warn', msg: expect.stringContaining('appendonly yes') }),
  );
});

test('a switch waits for every push accepted before it, and later pushes pass it', async () => {
  const redis = await startRedis();
  const [server, queue] = [await startServer(redis.url), openQueue(redis, 'ingest')];
  const first = await server.call('POST', '/v1/documents', toLines(['kept', 'slow', 'gone'].map((id) => product(id))));
  await server.call('POST', '/persistence/revisions/rebuild');
  await server.call('POST', '/v1/documents', product('kept'));
  const slow = await queue.add('documents', { documents: [product('slow')] }, { delay: 3_600_000 });
  const { status, body } = await server.call('POST', '/persistence/revisions/switch');
  expect([status, body]).toEqual([202, { status: 'success', import: expect.any(String) }]);
  await Promise.all([startWorker(redis.url), startWorker(redis.url)]);
  await server.send([product('later')]);
  await reaching(server, first.body.import, 'done');
  await until(async () => (await queue.getJob(String(Number(slow.id) + 1)))?.attemptsStarted > 2);
  expect([(await importOf(server, body.import)).state, await idsIn(redis.url)]).toEqual([
    'queued',
    ['gone', 'kept', 'later', 'slow'],
  ]);
  await slow.promote();
  expect(await reaching(server, body.import, 'done')).toMatchObject({ swept: 1 });
  expect(await idsIn(redis.url)).toEqual(['kept', 'later', 'slow']);
});

test('a job that keeps failing is kept, shown and replayable, and holds up only the deletions of its own import', async () => {
  const redis = await startRedis();
  const [server, queue, client] = [await startServer(redis.url), openQueue(redis, 'ingest'), clientOf(redis)];
  const worker = await startWorker(redis.url);
  await server.send([product('a'), product('b')]);
  await server.call('POST', '/persistence/revisions/rebuild?wait=true');
  // With this key of the wrong kind, Redis fails every job for that language.
  await client.set('ingest:{live/en}:versions', 'broken');
  const { id } = await queue.add('documents', { language: 'en', documents: [product('en')] }, { backoff: 10 });
  await server.send([product('a')]);
  expect((await reaching(server, id, 'failed')).message).toContain('WRONGTYPE');
  await until(() => worker.logs().filter(({ msg }) => msg.startsWith('job failed')).length === 5);
  expect((await server.call('GET', '/v1/rejects')).body.failedJobs).toMatchObject([{ job: id }]);
  expect((await ingest(['rejects', 'list', '--state', redis.url])).stderr).toMatch(/Job \d+ failed.*WRONGTYPE/);
  await client.del('ingest:{live/en}:versions');
  const switching = () => server.call('POST', '/persistence/revisions/switch?wait=true');
  expect(await switching()).toMatchObject({
    status: 409,
    body: { message: expect.stringContaining('1 job of it failed') },
  });
  expect((await ingest(['rejects', 'replay', '--state', redis.url])).stderr).toContain('Queued 1 failed job again');
  expect((await switching()).body).toMatchObject({ swept: 1 });
  expect(await importOf(server, id)).toMatchObject({ state: 'done', accepted: 1 });
});

test("another program's jobs: a bad document is a reject, and a bad job says what is wrong", async () => {
  const redis = await startRedis();
  const [server, queue] = [await startServer(redis.url), openQueue(redis, 'ingest')];
  const pipeline = write(scratch(), 'erp.yaml', 'fields: {id: nr, title: name}\n');
  await startWorker(redis.url, ['--shop', '7', '--to', 'bullmq:out']);
  const run = async (data, name = 'documents', options = {}) => {
    const { id } = await queue.add(name, data, options);
    await until(async () => ['unknown', 'failed'].includes(await queue.getJobState(id)));
    return (await queue.getJob(id))?.failedReason ?? importOf(server, id);
  };
  const big = '{"id":"a","type":"page","title":"New","n_int":9007199254740993}';
  expect(
    await run({
      source: 'erp',
      revisions: [2, '1', null, null],
      documents: [big, { id: 'a', type: 'page', title: 'Old' }, null, '{'],
    }),
  ).toMatchObject({ state: 'done', accepted: 2, stale: 1, rejected: 2 });
  const out = openQueue(redis, 'out');
  await until(() => out.getWaitingCount());
  expect((await out.getWaiting())[0]).toMatchObject({
    name: 'changes',
    data: { instance: 'live', language: 'de', changes: [expect.stringContaining('9007199254740993')] },
  });
  expect(await changesIn(out)).toMatchObject([{ title: 'New', shop: '7' }]);
  expect(await run({ document: [] })).toMatch(/not valid. documents/);
  expect(await run({ documents: [], pipeline })).toMatch(/neither a preset/);
  expect(await run({ documents: [] }, 'other')).toMatch(/Name it "documents"/);
  expect(await run({ documents: [] }, 'documents', { jobId: 'mine' })).toMatch(/id of its own/);

  await queue.obliterate({ force: true });
  await server.send([{ id: 'a', type: 'page', title: 'After the queue was made anew' }]);
  expect((await server.record('a_page')).title).toMatch(/anew/);
  const keys = await clientOf(redis).keys('*');
  expect(keys.filter((key) => !/^(bull:|ingest:\{(shared|live\/de)\}:)/.test(key))).toEqual([]);
});

test("a worker maps another program's rows with its pipeline", async () => {
  const redis = await startRedis();
  await startWorker(redis.url, [
    '--pipeline',
    write(scratch(), 'erp.yaml', 'options: {shop: 1}\nfields: {id: nr, title: name}\n'),
  ]);
  await openQueue(redis, 'ingest').add('documents', {
    documents: [{ nr: 1, name: 'One' }, '{\n"nr": 2, "name": "Two"}'],
  });
  await until(async () => (await idsIn(redis.url)).length === 2);
  expect(await idsIn(redis.url)).toEqual(['1', '2']);
});

test('the batch job says that no worker runs and holds back, and SIGTERM finishes the jobs in hand', {
  tags: ['slow'],
}, async () => {
  const redis = await startRedis();
  const queue = openQueue(redis, 'ingest');
  const producer = start(['-', '--state', redis.url, '--out', '/dev/null'], { input: toLines([...documents(18_000)]) });
  onTestFinished(() => producer.child.kill('SIGKILL'));
  await until(async () => producer.output.stderr.includes('No worker is running') && (await queue.count()) >= 32);
  await sleep(300);
  expect(await queue.count()).toBe(32);
  const server = await startServer(redis.url, ['--max-backlog', '32']);
  expect((await server.call('POST', '/v1/documents', product('a'))).status).toBe(429);
  expect((await server.call('GET', '/metrics')).text).toMatch(
    /^ingest_backlog_jobs 32\n(.*\n)*ingest_backlog_age_seconds (?!0\n)/m,
  );

  const first = await startWorker(redis.url);
  await until(() => queue.getActiveCount());
  expect((await first.stop()).status).toBe(0);
  expect(await queue.getJobCounts('active', 'failed')).toEqual({ active: 0, failed: 0 });
  await startWorker(redis.url);
  expect(await producer.done).toMatchObject({ status: 0, stderr: expect.stringContaining('18,000 accepted') });
});

test('the batch job does not wait for ever for a job that has gone', async () => {
  const redis = await startRedis();
  const queue = openQueue(redis, 'ingest');
  const producer = ingest(['-', '--state', redis.url], { input: toLines([product('a')]) });
  await until(() => queue.count());
  await queue.drain();
  expect(await producer).toMatchObject({ status: 2, stderr: expect.stringContaining('has gone from Redis') });
});

test('queued partial updates find their document by `match`, keep their order, and outlast it by `owner`', async () => {
  const redis = await startRedis();
  const [server, queue] = [await startServer(redis.url), openQueue(redis, 'ingest')];
  const add = (documents, rest) => queue.add('documents', { documents, ...rest });
  const update = (fields, rest) => add([{ ean: '4006381333931', ...fields }], { partial: true, match: 'ean', ...rest });
  const whole = (title) => product('a', { ean: '4006381333931', title, price: 1, stock: 1 });
  // The first job takes longest, and all wait before any worker starts.
  await add([...documents(300), whole('First')]);
  const updates = [];
  for (let price = 2; price <= 12; price++) updates.push(await update({ price }, { owner: 'erp' }));
  await update({ stock: 5 });
  await add([whole('Second')]);
  const early = await add([{ id: 'b', type: 'product', price: 3 }], { partial: true });
  await add([product('b', { price: 1 })]);
  const invalid = await add([], { match: 'ean' });
  await Promise.all([startWorker(redis.url), startWorker(redis.url)]);
  await untilDrained(queue);

  expect(await server.record('a_makaira-productgroup')).toMatchObject({ title: 'Second', price: 12, stock: 1 });
  for (const { id } of updates) expect(await importOf(server, id)).toMatchObject({ accepted: 1, rejected: 0 });
  expect(await importOf(server, early.id)).toMatchObject({ accepted: 0, rejected: 1 });
  expect(await server.record('b_makaira-productgroup')).toMatchObject({ price: 1 });
  expect((await queue.getJob(invalid.id)).failedReason).toMatch(/match: Expected only with "partial": true/);
});

test('no job passes partial updates that a worker took and lost before it could announce them', async () => {
  const redis = await startRedis();
  const [server, queue] = [await startServer(redis.url), openQueue(redis, 'ingest')];
  const lost = await queue.add('documents', { partial: true, documents: [{ id: 'a', type: 'product', price: 2 }] });
  await clientOf(redis).rpoplpush(queue.toKey('wait'), queue.toKey('active'));
  // Four jobs fill the worker, so it cannot take the lost one at once when that comes back.
  for (let job = 0; job < 4; job++) await queue.add('documents', { documents: [product('a', { price: 1 })] });
  await startWorker(redis.url, ['--lock', '1']);
  expect(await reaching(server, lost.id, 'done')).toMatchObject({ accepted: 0, rejected: 1 });
});

test('the batch job says which delayed job it waits for, and that the queue is paused', {
  tags: ['slow'],
}, async () => {
  const redis = await startRedis();
  const queue = openQueue(redis, 'ingest');
  await startWorker(redis.url);
  const delayed = await queue.add('documents', { documents: [product('a')] }, { delay: 3_600_000 });
  const run = startQuickly(['-', '--state', redis.url], { input: toLines([product('b')]) });
  const due = new Date(delayed.timestamp + 3_600_000).toISOString().slice(0, 19);
  await until(() => run.output.stderr.includes('delayed'));
  await queue.pause();
  await until(() => run.output.stderr.includes('is paused'));
  await delayed.promote();
  await queue.resume();
  const { status, stderr } = await run.done;
  expect([status, stderr.match(/Job .*/g)]).toEqual([0, [expect.stringMatching(`^Job 1 .* delayed until ${due}`)]]);
});
