/** `--to` without `--state`. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromLines, ingest, product, scratch, start, toLines, variant } from '../support/cli.js';
import { until } from '../support/services.js';
import { nested, recordsOf, Shop, startProxy } from './support.js';

const products = (count) => Array.from({ length: count }, (_, id) => product(`p${id}`));
const ids = async (shop, type) =>
  (await shop.records()).filter((it) => it.type === type).map((it) => (it.isPseudo ? `(${it.parent})` : it.id));
const childrenOf = (shop, id) =>
  shop.find({ has_parent: { parent_type: 'makaira-productgroup', query: { term: { id } } } });

test('a product with variants red/S and blue/M is not found by red and M', async () => {
  const shop = await Shop.open();
  const sized = (id, parent, color, size) =>
    variant(id, parent, {
      attributeStr: [
        { id: 'color', value: color },
        { id: 'size', value: size },
      ],
    });
  await shop.load([
    product('a'),
    sized('a1', 'a', 'red', 'S'),
    sized('a2', 'a', 'blue', 'M'),
    product('b'),
    sized('b1', 'b', 'red', 'M'),
  ]);
  const has = ([id, value]) =>
    nested('attributeStr', { term: { 'attributeStr.id': id } }, { term: { 'attributeStr.value.unanalyzed': value } });
  const find = (wanted) =>
    shop.find({ has_child: { type: 'makaira-product', query: { bool: { filter: Object.entries(wanted).map(has) } } } });
  expect(await find({ color: 'red', size: 'M' })).toEqual(['b']);
  expect(await find({ color: 'red', size: 'S' })).toEqual(['a']);
  expect(await find({ color: 'red' })).toEqual(['a', 'b']);
  expect(await find({ color: 'S' })).toEqual([]);
});

describe.each([1, 3])('without --full, on %i shards', (shards) => {
  const open = () => Shop.open(undefined, { number_of_shards: shards });

  test('a moved variant is in the index once, and what the feed does not name stays', async () => {
    const shop = await open();
    await shop.load([product('other')]);
    for (const parent of ['p0', 'p1', 'p2', 'p3', 'p4', 'p0']) {
      await shop.load([product(parent), variant('v', parent)]);
      expect((await ids(shop, 'variant')).sort()).toEqual(['(other)', 'v']);
      expect(await childrenOf(shop, parent)).toEqual(['v']);
    }
  });

  test('what the feed deletes is gone, and so is a pseudo variant that a real one replaces', async () => {
    const shop = await open();
    await shop.load([
      ...products(4),
      variant('v0', 'p0'),
      variant('w0', 'p0'),
      variant('v1', 'p1'),
      variant('w1', 'p1'),
    ]);
    const gone = [
      { id: 'v0', type: 'variant' },
      { id: 'p1', type: 'product' },
      { id: 'p3', type: 'product' },
      { id: 'never', type: 'variant' },
    ];
    await shop.load([...gone.map((it) => ({ ...it, delete: true })), product('p2'), variant('w1', 'p2')]);
    expect(await ids(shop, 'product')).toEqual(['p0', 'p2']);
    expect(await ids(shop, 'variant')).toEqual(['w0', 'w1']);
  });
});

describe('--full', () => {
  test("swaps in a new index, with the user's own aliases", async () => {
    const shop = await Shop.open();
    await shop.load(products(30), ['--full']);
    const [old] = await shop.indexes();
    await shop.call('PUT', `${old}/_alias/${shop.alias}-plain`);
    await shop.call('PUT', `${old}/_alias/${shop.alias}-one`, { filter: { term: { id: 'p1' } } });
    const { stdout } = await shop.load(products(25), ['--full']);
    const [made, ...others] = await shop.indexes();
    expect([made === old, others]).toEqual([false, []]);
    for (const end of ['', '.live.de', '-plain'])
      expect(await shop.records(shop.alias + end)).toEqual(recordsOf(stdout));
    expect(await shop.records(`${shop.alias}-one`)).toHaveLength(1);
  });

  test('keeps the old index where the guard refuses, unless forced', async () => {
    const shop = await Shop.open();
    await shop.load(products(30), ['--full']);
    const [before, indexes] = [await shop.records(), await shop.indexes()];
    for (const [feed, reason] of [
      [products(19), 'delete 11 of 30 documents, which is more than 10%'],
      [products(30).map((it) => ({ ...it, id: `new ${it.id}` })), 'the whole catalogue'],
      [products(30).map((it) => ({ ...it, price: 'broken' })), 'the whole catalogue'],
      [toLines(products(30)).slice(0, -20), 'unreadable'],
    ]) {
      const run = await shop.run(feed, ['--full']);
      expect(run.status).toBe(2);
      expect(run.stderr).toMatch(new RegExp(`${reason}.*--force`));
      expect(run.report.read).toBeGreaterThan(0);
    }
    expect((await shop.run('', ['--full', '--force'])).status).toBe(2);
    expect([await shop.records(), await shop.indexes()]).toEqual([before, indexes]);

    const deletions = products(30)
      .slice(15)
      .map(({ id, type }) => ({ id, type, delete: true }));
    await shop.load([...products(15), ...deletions], ['--full']);
    await shop.load(products(1), ['--full', '--force']);
    expect(await ids(shop, 'product')).toEqual(['p0']);
  });

  test('a killed run changes nothing, and the next one removes what it left', async () => {
    const shop = await Shop.open();
    const { stdout } = await shop.load(products(3), ['--full']);
    const stalling = await startProxy(({ path, forward }) =>
      path.includes('_bulk') ? new Promise(() => {}) : forward(),
    );
    const killed = start(['-', '--full', '--to', shop.url(stalling)], { input: toLines(products(5)) });
    await expect.poll(shop.indexes, { timeout: 60_000 }).toHaveLength(2);
    killed.child.kill('SIGKILL');
    await killed.done;
    expect(await shop.records()).toEqual(recordsOf(stdout));
    await shop.load(products(4), ['--full']);
    expect(await shop.indexes()).toHaveLength(1);
  });

  test('does not swap in an index that lacks a record', async () => {
    const shop = await Shop.open();
    const { stdout } = await shop.load(products(3), ['--full']);
    const losing = await startProxy(({ path, body, forward }) =>
      forward(
        path.includes('_bulk')
          ? body
              .replace('"_id":"p1_', '"_id":"p0_')
              .replace(/"_id":"p2_/, '"_id":"p3_')
              .replace(/"_id":"p4_/, '"_id":"p5_')
              .replace(/"_id":"p6_/, '"_id":"p7_')
          : body,
      ),
    );
    const run = await ingest(['-', '--full', '--to', shop.url(losing)], { input: toLines(products(8)) });
    expect(run).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('took 16 records, but the new index has 12'),
    });
    expect(await shop.records()).toEqual(recordsOf(stdout));
  });

  test('keeps the new index where the answers to its making and to the swap are lost', async () => {
    const shop = await Shop.open();
    await shop.load(products(3), ['--full']);
    const seen = new Set();
    const proxy = await startProxy(async ({ method, path, forward }) => {
      const answer = await forward();
      return method !== 'GET' && seen.size < seen.add(path).size ? undefined : answer;
    });
    expect(await ingest(['-', '--full', '--to', shop.url(proxy)], { input: toLines(products(4)) })).toMatchObject({
      status: 0,
    });
    expect(await ids(shop, 'product')).toHaveLength(4);
    expect(await shop.indexes()).toHaveLength(1);
  });
});

test('each catalogue has its own index, and the first has the plain alias', async () => {
  const shop = await Shop.open();
  for (const more of [[], ['--full']]) {
    await shop.load([product('1', { title: 'Running shoes' })], ['--language', 'en', ...more]);
    await shop.load([product('1', { title: 'Laufschuhe' })], more);
    await shop.load([product('1', { title: 'Probe' })], ['--instance', 'Stage.2', ...more]);
    expect(await shop.find({ match: { title: 'run' } })).toEqual(['1']);
    const titles = async (end) => (await shop.records(shop.alias + end)).map(({ title }) => title);
    expect(await titles('')).toEqual(['Running shoes', 'Running shoes']);
    expect(await titles('.live.de')).toEqual(['Laufschuhe', 'Laufschuhe']);
    expect(await titles('.stage2*')).toEqual(['Probe', 'Probe']);
    expect(await shop.indexes()).toHaveLength(3);
  }
});

test("someone else's index is left alone", async () => {
  const shop = await Shop.open();
  await shop.call('PUT', `${shop.alias}/_doc/1?refresh`, { es_id: 'theirs' });
  for (const args of [[], ['--full', '--force']]) {
    expect(await shop.run(products(1), args)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('was not made by ingest'),
    });
  }
  expect([await shop.indexes(), await shop.records()]).toEqual([[shop.alias], [{ es_id: 'theirs' }]]);
});

test('a record that the engine refuses is a reject, and costs only itself', async () => {
  const shop = await Shop.open();
  await shop.load(products(1));
  await shop.call('PUT', `${shop.alias}/_mapping`, { properties: { closed: { type: 'object', dynamic: 'strict' } } });
  const copy = join(scratch(), 'copy.ndjson');
  const run = await shop.run([product('bad', { closed: { a: 1 } }), product('good'), '{'], ['--to', copy]);
  expect(run.status).toBe(1);
  expect(run.report).toMatchObject({ read: 3, accepted: 1, rejected: 2 });
  expect(run.rejects[1]).toMatchObject({
    id: 'bad',
    type: 'product',
    errors: [{ code: 'refused-by-target', message: expect.stringContaining('strict') }],
    raw: run.stdout.split('\n')[0],
  });
  expect(await ids(shop, 'product')).toEqual(['good', 'p0']);
  expect(fromLines(readFileSync(copy, 'utf8'))).toEqual(run.records);
});

test('a read-only or closed index is a failure, and makes no rejects', async () => {
  const shop = await Shop.open();
  await shop.load(products(1));
  await shop.call('PUT', `${shop.alias}/_settings`, { 'index.blocks.write': true });
  expect(await shop.run(products(2))).toMatchObject({
    status: 2,
    rejects: [],
    stderr: expect.stringContaining('read-only'),
  });
  // The block of a full disk is waited out.
  const blocks = { 'index.blocks.write': null, 'index.blocks.read_only_allow_delete': true };
  await shop.call('PUT', `${shop.alias}/_settings`, blocks);
  const waiting = start(['-', '--to', shop.url()], { input: toLines(products(2)) });
  await until(() => waiting.output.stderr.includes('Trying again'));
  await shop.call('PUT', `${shop.alias}/_settings`, { 'index.blocks.read_only_allow_delete': null });
  expect(await waiting.done).toMatchObject({ status: 0 });
  await shop.call('POST', `${shop.alias}/_close`);
  expect(await shop.run(products(2))).toMatchObject({
    status: 2,
    rejects: [],
    stderr: expect.stringContaining('closed'),
  });
});
