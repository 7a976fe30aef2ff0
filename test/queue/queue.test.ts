import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { documents } from '../../bench/make-feed.mjs';
import { ingest, product, scratch, start, toLines, write } from '../support/cli.js';
import { need } from '../support/install.js';
import { exported, freePort, startRedis, startServer, startWorker, until } from '../support/services.js';
import { changesIn, openQueue } from './consumer.js';

const idsIn = async (url) =>
  (await exported(url))
    .filter((it) => !it.isPseudo)
    .map(({ id }) => id)
    .sort();
const importOf = async (server, id) => (await server.call('GET', `/v1/imports/${id}`)).body;
const reaching = (server, id, state) =>
  until(async () => (await importOf(server, id)).state === state).then(() => importOf(server, id));

function clientOf({ url }) {
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  return client;
}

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

test('passwords, TLS and addresses that lead nowhere', async () => {
  const folder = scratch();
  const [key, cert, tlsPort] = [join(folder, 'key'), join(folder, 'cert'), await freePort()];
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  spawnSync(need('openssl'), [
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-keyout',
    key,
    '-out',
    cert,
    ...subject,
  ]);
  const { url } = await startRedis(
    '--requirepass',
    'hunter2',
    '--tls-port',
    tlsPort,
    '--tls-cert-file',
    cert,
    '--tls-key-file',
    key,
    '--tls-auth-clients',
    'no',
  );
  const tryIt = async (state, env) => {
    const { status, stderr } = await ingest(['export', '--state', state], { env });
    expect(stderr).not.toContain('hunter');
    return `${status} ${stderr}`;
  };
  const password = { INGEST_REDIS_PASSWORD: 'hunter2' };
  expect(await tryIt(url)).toMatch(/^2 .*INGEST_REDIS_PASSWORD/);
  expect(await tryIt(url.replace('//', '//:hunter3@'))).toMatch(/^2 .*refuses the password/);
  expect(await tryIt(`${url}/3`, password)).toMatch(/^0 /);
  expect(await tryIt(`${url}/99`, password)).toMatch(/^2 .*out of range/);
  expect(await tryIt(`rediss://127.0.0.1:${tlsPort}`, password)).toMatch(/^2 .*certificate/);
  expect(await tryIt(`rediss://127.0.0.1:${tlsPort}`, { ...password, NODE_EXTRA_CA_CERTS: cert })).toMatch(/^0 /);
  expect(await tryIt(`redis://:hunter2@127.0.0.1:${await freePort()}`)).toMatch(/^2 .*nothing listens there/);
});

test('a switch waits for every push accepted before it, and later pushes pass it', async () => {
  const redis = await startRedis();
  const [server, queue] = [await startServer(redis.url), openQueue(redis, 'ingest')];
  await server.call('POST', '/v1/documents', toLines(['kept', 'slow', 'gone'].map((id) => product(id))));
  await server.call('POST', '/persistence/revisions/rebuild');
  await server.call('POST', '/v1/documents', product('kept'));
  const slow = await queue.add('documents', { documents: [product('slow')] }, { delay: 3_600_000 });
  const { status, body } = await server.call('POST', '/persistence/revisions/switch');
  expect([status, body]).toEqual([202, { status: 'success', import: expect.any(String) }]);
  await Promise.all([startWorker(redis.url), startWorker(redis.url)]);
  await server.send([product('later')]);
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
  await server.call('POST', '/persistence/revisions/rebuild');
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
