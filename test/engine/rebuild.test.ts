/** Reindexing, repairing and mending: one rebuild, during which search is never empty. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { fromLines, ingest, product, scratch, toLines, variant } from '../support/cli.js';
import { exported, startServer } from '../support/services.js';
import { byEsId, pipelineFile, Shop, startProxy } from './support.js';

const deletion = (id) => ({ id, type: 'product', delete: true });
const FIRST = [product('a'), product('b'), product('c'), variant('v', 'a')];
const expectExport = async (shop, state) => expect(await shop.records()).toEqual(byEsId(await exported(state)));
const run = (command, shop, state, ...more) => ingest([command, '--state', state, '--to', shop.url(), ...more]);

async function begin(args = []) {
  const [shop, state] = [await Shop.open(undefined, { number_of_shards: 2 }), scratch()];
  await shop.load(FIRST, ['--state', state, ...args]);
  return { shop, state };
}

/** A proxy that searches after each request that it passes on. `counts` gets the numbers of records found. */
async function watching(shop, counts) {
  const searches = [];
  return startProxy(async ({ method, forward }) => {
    // The engine fails a search whose index is deleted under it, however long ago the alias has moved on.
    if (method === 'DELETE') await Promise.all(searches);
    const answer = await forward();
    const search = shop.records().catch(() => []);
    searches.push(search);
    counts.push((await search).length);
    return answer;
  });
}

async function restoreCopy(state, copy) {
  const file = join(scratch(), 'backup');
  expect(await ingest(['backup', '--state', state, '-o', file])).toMatchObject({ status: 0 });
  expect(await ingest(['restore', file, '--state', copy])).toMatchObject({ status: 0 });
}

test('a backup from before the first delivery takes over the index that was filled since', async () => {
  const [shop, state, backup] = [await Shop.open(), scratch(), scratch()];
  await ingest(['-', '--state', state], { input: toLines(FIRST) });
  await restoreCopy(state, backup);
  await shop.load([product('lost')], ['--state', state]);
  await shop.load([product('c')], ['--state', backup]);
  await expectExport(shop, backup);
});

test.each([
  ['updates, and sequences that have grown past those of the index', [product('b', { price: 1 }), product('lost')], 8],
  ['a move, and no change since', [variant('v', 'b')], 0],
  ['only a deletion', [deletion('b')], 0],
  ['only deletions, of which one record changes again', [deletion('c'), deletion('b')], -1],
])('the index of a restored state is mended, after it lost %s', async (_, lost, added) => {
  const [shop, state, backup, counts] = [await Shop.open(), scratch(), scratch(), []];
  const proxy = await watching(shop, counts);
  await shop.load(FIRST, ['--state', state], proxy);
  await restoreCopy(state, backup);
  await shop.load(lost, ['--state', state], proxy);
  const feed =
    added < 0
      ? [product('b', { price: 2 })]
      : [product('c'), ...Array.from({ length: added }, (_, id) => product(`n${id}`))];
  counts.length = 0;
  expect((await shop.load(feed, ['--state', backup], proxy)).stderr).toContain('A new index is being filled');
  await expectExport(shop, backup);
  expect(Math.min(...counts)).toBeGreaterThan(0);
  expect(await shop.indexes()).toHaveLength(1);
});

test('an idle server mends an index that is restored from a snapshot', async () => {
  const { shop, state } = await begin();
  const [index] = await shop.indexes();
  const repository = `_snapshot/${shop.alias}`;
  await shop.call('PUT', repository, { type: 'fs', settings: { location: shop.alias } });
  onTestFinished(() => shop.call('DELETE', repository));
  await shop.call('PUT', `${repository}/old?wait_for_completion=true`, { indices: index, include_global_state: false });
  const server = await startServer(state, ['--to', shop.url()]);
  await server.send([variant('v', 'b'), deletion('c'), product('a', { price: 2 })]);
  const expected = byEsId(await exported(state));
  await expect.poll(() => shop.records(), { timeout: 100_000 }).toEqual(expected);
  await shop.call('POST', `${index}/_close`);
  await shop.call('POST', `${repository}/old/_restore?wait_for_completion=true`, { indices: index });
  await expect.poll(() => shop.records(), { timeout: 100_000 }).toEqual(expected);
});

test('an index that has lost its last updates is mended, though its identity and its count are the same', async () => {
  const [shop, state] = [await Shop.open(), scratch()];
  let losing = false;
  const proxy = await startProxy(({ path, body, forward }) => {
    if (!losing || !path.includes('_bulk')) return forward();
    return [200, JSON.stringify({ items: body.match(/^\{"index"/gm).map(() => ({ index: { status: 200 } })) })];
  });
  await shop.load(FIRST, ['--state', state], proxy);
  losing = true;
  await shop.load([product('b', { price: 2 })], ['--state', state], proxy);
  losing = false;
  expect((await shop.load([product('d')], ['--state', state], proxy)).stderr).toContain('has lost changes');
  await expectExport(shop, state);
});

test('verify says what differs, and repairs it with the types that the index had', async () => {
  const { shop, state } = await begin(pipelineFile({ colour: 'keyword' }));
  await shop.load(
    [product('odd', { colour: 'rot', 'title.de': 'set aside', big_int: '9007199254740993' })],
    ['--state', state, ...pipelineFile({ colour: 'keyword' })],
  );
  expect(await run('verify', shop, state)).toMatchObject({ status: 0, stdout: '' });
  await shop.call('POST', `${shop.alias}/_update/a_makaira-productgroup`, { doc: { price: 1 } });
  await shop.call('DELETE', `${shop.alias}/_doc/b_makaira-productgroup`);
  await shop.call('PUT', `${shop.alias}/_doc/theirs`, { title: 'Fremd' });
  const found = await run('verify', shop, state);
  expect([found.status, found.stdout.trim().split('\n').sort()]).toEqual([
    1,
    ['different a_makaira-productgroup in price', 'extra     theirs', 'missing   b_makaira-productgroup'],
  ]);
  expect(await run('verify', shop, state, '--repair')).toMatchObject({ status: 0 });
  expect(await run('verify', shop, state)).toMatchObject({ status: 0, stdout: '' });
  expect(await shop.find({ term: { colour: 'rot' } })).toEqual(['odd']);
});

test('an index of the first release takes changes and searches, and reindex brings it up to date while pushes go on', async () => {
  const [shop, state, counts] = [await Shop.open(), scratch(), []];
  // What `ingest index-template` of release 0.1.0 printed.
  const template = gunzipSync(readFileSync(new URL('template-0.1.0.json.gz', import.meta.url))).toString();
  await shop.call('PUT', shop.alias, template);
  const proxy = await watching(shop, counts);
  const search = async (phrase) => fromLines((await ingest(['search', phrase, '--from', shop.url()])).stdout);
  await shop.load(
    [...FIRST, product('clock', { title: 'Wanduhr', sku_str_keyword: 'AB-123' })],
    ['--state', state],
    proxy,
  );
  expect([await search('wanduhr'), await search('uhr')]).toMatchObject([[{ id: 'clock' }], []]);

  const server = await startServer(state, ['--to', shop.url(proxy)]);
  counts.length = 0;
  let done = false;
  const reindexing = ingest(['reindex', '--state', state, '--to', shop.url(proxy)]).finally(() => (done = true));
  for (let price = 0; !done; price++) {
    await server.send([product('b', { price }), variant('v', price % 2 ? 'a' : 'c')]);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  expect(await reindexing).toMatchObject({ status: 0 });
  await expect.poll(() => shop.records(), { timeout: 100_000 }).toEqual(byEsId(await exported(state)));
  expect(Math.min(...counts)).toBeGreaterThan(0);
  expect(JSON.stringify(server.logs())).not.toContain('A new index is being filled');
  expect([await search('uhr'), await search('ab123')]).toMatchObject([[{ id: 'clock' }], [{ id: 'clock' }]]);
  expect(await shop.indexes()).toHaveLength(1);
});

test("reindex replaces another catalogue's index only when forced", async () => {
  const [{ shop }, other] = [await begin(), scratch()];
  await ingest(['-', '--state', other], { input: toLines([product('z')]) });
  expect(await run('reindex', shop, other)).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(await run('reindex', shop, other, '--force')).toMatchObject({ status: 0 });
  await expectExport(shop, other);
});

test('a delete that meets no alias makes no stray index', async () => {
  const { shop, state } = await begin();
  const [index] = await shop.indexes();
  const proxy = await startProxy(async ({ path, body, forward }) => {
    if (path.includes('_bulk') && body.startsWith('{"delete"'))
      await shop.call('DELETE', `${index}/_alias/${shop.alias}.live.de`);
    return forward();
  });
  expect(await shop.run([deletion('b')], ['--state', state], proxy)).toMatchObject({ status: 2 });
  expect(await shop.indexes()).toEqual([index]);
  // The first release may have left one.
  await shop.call('PUT', `${shop.alias}.live.de`);
  await shop.load([deletion('b')], ['--state', state]);
  expect(await shop.indexes()).toEqual([index]);
  await expectExport(shop, state);
});

test('while a snapshot forbids deleting the old index, the swap succeeds, and the next run deletes it', async () => {
  const shop = await Shop.open();
  await shop.load([product('a')], ['--full']);
  const refusal = [400, JSON.stringify({ error: { type: 'snapshot_in_progress_exception' } })];
  const proxy = await startProxy(({ method, body, forward }) =>
    method === 'DELETE' || body.includes('remove_index') ? refusal : forward(),
  );
  await shop.load([product('a'), product('b')], ['--full'], proxy);
  expect([await shop.find({ match_all: {} }), (await shop.indexes()).length]).toEqual([['a', 'b'], 2]);
  await shop.load([product('a'), product('b')], ['--full']);
  expect(await shop.indexes()).toHaveLength(1);
});

test('a 403 that throttles is tried again, and any other is shown with its body', async () => {
  const shop = await Shop.open();
  const answers = ['{"message":"Request throttled due to too many requests"}'];
  const proxy = await startProxy(({ path, forward }) =>
    path.includes('_bulk') && answers.length > 0 ? [403, answers.pop()] : forward(),
  );
  await shop.load([product('a')], [], proxy);
  expect(await shop.find({ match_all: {} })).toEqual(['a']);
  answers.push('<h1>Not in the allow list</h1>');
  expect(await shop.run([product('b')], [], proxy)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('403: Not in the allow list'),
  });
});
