import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fromLines, ingest, product, ROOT, runFeed, scratch, toLines, variant } from '../support/cli.js';
import { applied, comparable, exported, STATES, startServer, until } from '../support/services.js';

const products = (count, prefix = 'p') => Array.from({ length: count }, (_, at) => product(prefix + at));
const color = (value) => ({ attributeStr: [{ id: 'color', value }] });
const linesIn = (path) => (existsSync(path) ? fromLines(readFileSync(path, 'utf8').replace(/[^\n]*$/, '')) : []);

describe.each(Object.entries(STATES))('on the %s store', (_, newState) => {
  test('variants wait, move and go, and their products follow, as a target and the change log tell', async () => {
    const file = join(scratch(), 'changes.ndjson');
    const server = await startServer(await newState(), ['--to', file]);
    const colors = async (id) => (await server.record(`${id}_makaira-productgroup`)).attributes[0]?.value;
    await server.send([variant('v/1', 'a', color('Red'))]);
    expect(await server.record('v/1_makaira-product')).toBeUndefined();
    await server.call(
      'POST',
      '/v1/documents?wait=true',
      gzipSync(JSON.stringify([product('a'), product('b', color('Own'))])),
    );
    expect([await colors('a'), await colors('b')]).toEqual([['Red'], ['Own']]);
    await server.call('POST', '/v1/documents?wait=true', JSON.stringify(variant('v/1', 'b', color('Red')), null, 2));
    expect([await colors('a'), await colors('b')]).toEqual([undefined, ['Red']]);
    const { body } = await server.call('DELETE', '/v1/documents/product/b?wait=true');
    expect(await server.record('v/1_makaira-product')).toBeUndefined();
    expect((await server.call('GET', `/v1/imports/${body.import}`)).body).toMatchObject({ state: 'done', accepted: 1 });
    await server.send([product('b')]);
    expect(await colors('b')).toEqual(['Red']);

    const paged = [];
    for (let since = 0, page = {}; page.changes?.length !== 0; since = page.next) {
      page = (await server.call('GET', `/v1/changes?since=${since}&limit=2`)).body;
      paged.push(...page.changes);
    }
    const records = comparable(await exported(server.state));
    expect(comparable(applied(paged))).toEqual(records);
    expect((await server.stop()).status).toBe(0);
    expect(comparable(applied(linesIn(file)))).toEqual(records);
  });

  test('instances and languages are catalogues of their own', async () => {
    const server = await startServer(await newState(), ['--language', 'en']);
    await server.send([product('a', { title: 'default' })]);
    await server.send([product('a', { title: 'de' })], 'language=de');
    await server.call('POST', '/v1/documents?wait=true', product('a', { title: 'stage' }), {
      'x-makaira-instance': 'stage',
    });
    const titles = ['language=en', 'language=de', 'instance=stage', 'instance=stage&language=de'].map(
      async (query) => (await server.record('a_makaira-productgroup', query))?.title,
    );
    expect(await Promise.all(titles)).toEqual(['default', 'de', 'stage', undefined]);
  });

  test("a preset and the server's own pipeline give the records of the batch job", async () => {
    const own = join(ROOT, 'samples/exports/erp.yaml');
    const server = await startServer(await newState(), ['--pipeline', own]);
    for (const [name, pipeline, query] of [
      ['shopify', 'shopify', 'pipeline=shopify'],
      ['erp', own, ''],
    ]) {
      const csv = readFileSync(join(ROOT, `samples/exports/${name}.csv`));
      expect(
        (
          await server.call('POST', `/v1/documents?wait=true&instance=${name}&${query}`, csv, {
            'content-type': 'text/csv',
          })
        ).status,
      ).toBe(200);
      await server.call('POST', `/v1/rerank?wait=true&instance=${name}`);
      expect(comparable(await exported(server.state, ['--instance', name]))).toEqual(
        comparable((await runFeed(csv, ['--pipeline', pipeline])).records),
      );
    }
  });
});

test('rejects are replayed, one or all, by a server with other settings', async () => {
  const first = await startServer();
  await first.send(['a', 'b', 'c'].map((id) => product(id, { price: '1,299' })));
  await first.stop();
  const server = await startServer(first.state, ['--locale', 'de']);
  const { body } = await server.call('GET', '/v1/rejects?offset=1&limit=1');
  expect(body).toMatchObject({ total: 3, overflow: 0, failedJobs: [], rejects: [{ id: 'b' }] });
  expect((await server.call('POST', `/v1/rejects/replay?key=${body.rejects[0].key}`)).body).toMatchObject({
    replayed: 1,
    accepted: 1,
  });
  expect((await server.call('POST', '/v1/rejects/replay')).body).toMatchObject({
    replayed: 2,
    accepted: 2,
    rejected: 0,
  });
  expect((await server.record('a_makaira-productgroup')).price).toBe(1.299);
});

test('every answered push outlives 20 kills at random moments', { tags: ['slow'] }, async () => {
  const [state, file] = [scratch(), join(scratch(), 'changes.ndjson')];
  const answered = [];
  let next = 0;
  for (const delay of fc.sample(fc.noBias(fc.nat(150)), 20)) {
    const server = await startServer(state, ['--to', file]);
    const before = answered.length;
    const pushing = [1, 2, 3].map(async () => {
      for (;;) {
        const id = `p${next++}`;
        const documents = [
          ...Array.from({ length: 20 }, (_, at) => variant(`${id}-${at}`, id, color(`c${at}`))),
          product(id),
        ];
        const answer = await server
          .call('PUT', '/persistence/revisions', { items: documents.map((data) => ({ data })) })
          .catch(() => undefined);
        if (!answer) return;
        expect(answer.status).toBe(200);
        answered.push(...documents);
      }
    });
    await until(() => answered.length > before);
    await sleep(delay);
    await server.stop('SIGKILL');
    await Promise.all(pushing);
  }
  const ids = new Set(answered.map(({ id }) => id));
  expect(comparable((await exported(state)).filter(({ id }) => ids.has(id)))).toEqual(
    comparable((await runFeed(answered)).records),
  );

  const server = await startServer(state, ['--to', file]);
  await server.call('POST', '/v1/rerank');
  await until(async () => /^ingest_target_lag\S* 0$/m.test((await server.call('GET', '/metrics')).text));
  expect(comparable(applied(linesIn(file)))).toEqual(comparable(await exported(state)));
});

test('during a large push it answers health checks, exports and limits the backlog, and SIGTERM lets the push finish', {
  tags: ['slow'],
}, async () => {
  const server = await startServer(scratch(), ['--max-backlog', '2']);
  let answer = null;
  const pushing = server.send(products(40_000)).then((it) => {
    answer = it;
  });
  await until(() => server.record('p0_makaira-productgroup'));
  expect((await server.call('GET', '/healthz')).status).toBe(200);
  const refused = await server.call('POST', '/v1/documents', product('late'));
  expect([refused.status, refused.body.code, refused.headers.get('retry-after'), answer]).toEqual([
    429,
    'backlog-full',
    '5',
    null,
  ]);
  const exporting = exported(server.state);
  const [{ status }] = await Promise.all([server.stop(), pushing]);
  expect([status, answer.accepted]).toEqual([0, 40_000]);
  expect((await exporting).length).toBeGreaterThan(0);
});

test('the batch job shares a folder with a running server, and the metrics tell', async () => {
  const server = await startServer(scratch(), ['--to', join(scratch(), 'missing/file')]);
  await Promise.all([
    server.send([...products(1500), variant('v', 'none'), {}]),
    ingest(['-', '--state', server.state], { input: toLines(products(1500, 'q')) }),
  ]);
  await until(() => server.logs().some(({ msg }) => msg === 'failed; will try again'));
  await until(() => server.logs().some(({ msg }) => msg === 'request'));
  const { text } = await server.call('GET', '/metrics');
  const lines = [
    'documents_total{outcome="accepted"} 1501',
    'documents_total{outcome="rejected"} 1',
    'records{catalogue="live/de"} 6000',
    'waiting_variants{catalogue="live/de"} 1',
    'store_up 1',
  ];
  for (const line of lines) expect(text).toContain(`\ningest_${line}\n`);
  expect(text).toMatch(/^ingest_target_lag\{target=".*missing\/file"\} 6000$/m);
  expect(server.logs()).toContainEqual(
    expect.objectContaining({ level: 'info', msg: 'request', path: '/v1/documents', status: 200 }),
  );
});
