import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ingest, product, runFeed, scratch, start, toLines, variant, write } from '../support/cli.js';
import { comparable, exported, STATES } from '../support/services.js';
import { onEachStore } from '../support/stores.js';

const products = (count, fields = () => ({})) =>
  Array.from({ length: count }, (_, at) => product(`p${at}`, fields(at)));
const codesOf = ({ rejects }) => rejects.map(({ line, errors }) => [line, errors[0].code]);

onEachStore(STATES, (newState) => {
  async function begin() {
    const state = await newState();
    const run = (feed, ...args) => runFeed(feed, ['--state', state, ...args]);
    const stored = async (id) => (await exported(state)).find((record) => record.id === id);
    return { state, run, stored };
  }

  test('an update that cannot be applied leaves its document, and one that found none can be replayed', async () => {
    const { state, run, stored } = await begin();
    await run([product('a', { stock: 1, ean: '1' }), variant('v', 'a', { ean: '2' }), variant('w', 'a', { ean: '2' })]);
    const before = await exported(state);
    const updates = [
      { ean: '1', stock: 5, price: 'on request' },
      { ean: '1', title: null },
      { ean: '1', parent: 'v' },
      { ean: '2', stock: 5 },
      { ean: '3', stock: 7 },
      { stock: 5 },
      { ean: '001', stock: 5 },
    ];
    const result = await run(updates, '--partial', '--match', 'ean');
    expect([result.status, result.records]).toEqual([1, []]);
    expect(codesOf(result)).toEqual([
      [1, 'invalid-value'],
      [2, 'missing-field'],
      [3, 'invalid-value'],
      [4, 'ambiguous-document'],
      [5, 'unknown-document'],
      [6, 'missing-field'],
      [7, 'unknown-document'],
    ]);
    expect(result.rejects[6].errors[0].message).toContain('but one has "1"');
    expect(await exported(state)).toEqual(before);

    await run([product('late', { ean: '3', stock: 0 }), variant('w', 'a', { ean: '4' })]);
    await ingest(['rejects', 'replay', '--state', state]);
    expect([await stored('late'), await stored('v')]).toMatchObject([{ stock: 7 }, { stock: 5 }]);
  });

  test("one owner's update neither replaces nor clears the reject of another's", async () => {
    const { state, run, stored } = await begin();
    const update = (owner, ...updates) => run(updates, '--partial', '--owner', owner);
    await run([product('a')]);
    await update('pricing', { id: 'late', price: 7 }, { id: 'a', price: '1,299' });
    await update('erp', { id: 'late', stock: 1 });
    await run([product('late')]);
    await update('erp', { id: 'late', stock: 2 }, { id: 'a', stock: 2 });
    await ingest(['rejects', 'replay', '--state', state, '--locale', 'de']);
    expect([await stored('late'), await stored('a')]).toMatchObject([
      { price: 7, stock: 2 },
      { price: 1.299, stock: 2 },
    ]);
  });

  test('deletions that their own guard holds back still count for --max-changes', async () => {
    const { run, stored } = await begin();
    await run(products(30, () => ({ price: 10 })));
    const ruined = await run(
      products(10, () => ({ price: 1 })),
      '--full',
      '--max-changes',
      '50%',
    );
    expect([ruined.status, ruined.stderr]).toEqual([2, expect.stringContaining('more than --max-changes 50%')]);
    expect(await stored('p0')).toMatchObject({ price: 10 });
  });

  test('a dry run does not say that it has deleted anything', async () => {
    const { run } = await begin();
    await run(products(2));
    expect((await run(products(1), '--full', '--dry-run')).stderr).toContain('would delete 1 document');
  });

  test("a variant whose new version is rejected still decides its product's price", async () => {
    const { run, stored } = await begin();
    const pipeline = ['--pipeline', write(scratch(), 'p.yaml', 'rollup: { price: min }')];
    const family = (price) => [product('a'), variant('v', 'a', { price }), variant('w', 'a', { price: 9 })];
    await run(family(5), ...pipeline);
    expect((await run(family('free'), '--full', ...pipeline)).records).toEqual([]);
    expect(await stored('a')).toMatchObject({ price: 5 });
  });

  test('the guards leave all as it was, take no moved boost for a change, and give way to --force', async () => {
    const { state, run } = await begin();
    const shop = (fields) => products(20, (at) => ({ price: 5, soldamount: at, ...fields(at) }));
    await run(shop(() => ({})));
    const before = await exported(state);
    const target = write(scratch(), 'target.ndjson', '');
    const ruined = shop((at) => ({ price: at < 3 ? 'free' : 6 }));
    for (const guard of ['--max-changes=33', '--max-changes=84%', '--max-rejects=2', '--max-rejects=14%']) {
      const refused = await run(ruined, guard, '--to', target);
      expect([refused.status, refused.stderr]).toEqual([2, expect.stringContaining(guard.replace('=', ' '))]);
    }
    expect([await exported(state), readFileSync(target, 'utf8')]).toEqual([before, '']);
    expect((await ingest(['rejects', 'list', '--state', state])).stdout).toBe('');

    const bestSeller = await run([product('p19', { price: 5, soldamount: 1000 })], '--max-changes=2');
    expect(bestSeller.status).toBe(0);
    expect(bestSeller.report.changes.changed).toBeGreaterThan(30);
    expect((await run(ruined, '--max-changes=0', '--max-rejects=0', '--force')).report.changes.fields.price).toBe(34);
  });

  test.each([
    [11, 21, 1],
    [11, 22, 0],
    [10, 10, 0],
  ])('a field that %i of %i documents lose gives %i warning', async (losing, having, warnings) => {
    const { run } = await begin();
    await run(products(30, (at) => ({ shortdesc: at < having ? 'Text' : undefined })));
    const { report } = await run(products(losing));
    const found = report.findings.filter(({ code }) => code === 'field-vanished');
    expect(found).toMatchObject(Array(warnings).fill({ field: 'shortdesc', count: losing }));
  });

  test('a run of updates that is killed can be run again', { tags: ['slow'] }, async () => {
    const { state, run } = await begin();
    await run(products(12_000, (at) => ({ ean: `${at}`, stock: 0 })));
    const folder = scratch();
    const updates = Array.from({ length: 12_000 }, (_, at) => ({ ean: `${at}`, stock: 1 + (at % 7) }));
    const feed = write(folder, 'stock.ndjson', toLines(updates));
    const args = [feed, '--state', state, '--partial', '--full', '--match', 'ean', '--owner', 'erp'];
    const killed = start([...args, '-o', join(folder, 'out')]);
    const changes = async () => (await ingest(['export', '--state', state, '--since', '24000'])).stdout;
    await expect.poll(changes, { timeout: 60_000 }).not.toBe('');
    killed.child.kill('SIGKILL');
    await killed.done;

    expect((await ingest([...args, '-o', join(folder, 'out')])).status).toBe(0);
    const { records } = await runFeed(products(12_000, (at) => updates[at]));
    expect(comparable(await exported(state))).toEqual(comparable(records));
  });
});
