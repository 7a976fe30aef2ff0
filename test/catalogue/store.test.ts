import { describe, expect, test } from 'vitest';
import { read, update } from '../../dist/catalogue/store/store.js';
import { STORES } from './stores.js';

async function rowsOf(namespace, table) {
  const rows = [];
  for await (const page of namespace.scan(table)) rows.push(...page);
  return rows.sort(([a], [b]) => (a < b ? -1 : 1));
}

describe.each(Object.entries(STORES))('the %s store', (_, open) => {
  test('keeps any text apart, as a key, a table and a value', async () => {
    const store = await open();
    const namespace = store.namespace('a');
    const names = ['a', 'a b', 'ab', 'a\0', 'a\0b', '__proto__', '{x}', '*', '1', 'ü', '😀', '\uffff', 'ü'.repeat(350)];
    await namespace.commit([{ write: names.flatMap((table) => names.map((key) => [table, key, `${table}|${key}`])) }]);
    for (const table of names) {
      const values = names.map((key) => `${table}|${key}`);
      expect(await namespace.get(table, [...names, 'absent'])).toEqual([...values, undefined]);
      expect(await rowsOf(namespace, table)).toEqual(names.toSorted().map((key) => [key, `${table}|${key}`]));
      expect((await namespace.values([table, 'absent'])).map((it) => it.sort())).toEqual([values.toSorted(), []]);
    }
    expect(await rowsOf(store.namespace('b'), 'a')).toEqual([]);
  });

  test('applies a unit whole or not at all, and each after the one before', async () => {
    const namespace = (await open()).namespace('a');
    const unit = (expected, value) => ({
      expect: [['t', 'k', expected]],
      write: [['t', 'k', value]],
      add: [['n', 2]],
      log: [`after ${expected}`, 'v'],
    });
    const done = await namespace.commit([
      unit(undefined, '1'),
      unit(undefined, '2'),
      unit('1', '3'),
      unit('1', '4'),
      unit('3', undefined),
    ]);
    expect(done).toEqual([true, false, true, false, true]);
    expect(await rowsOf(namespace, 't')).toEqual([]);
    expect(await namespace.get('counts', ['n', 'sequence'])).toEqual(['6', '3']);
  });

  test('keeps the latest entry of each key in the log', async () => {
    const namespace = (await open()).namespace('a');
    await namespace.commit([...'abcab'].map((key, at) => ({ log: [key, `${key}${at}`] })));
    expect((await namespace.readLog(0, 10)).join(' ')).toBe('3,c2 4,a3 5,b4');
    expect(await namespace.readLog(3, 1)).toEqual([[4, 'a3']]);
    expect(await namespace.readLog(5, 10)).toEqual([]);
    expect(await namespace.logged(['b', 'x'])).toEqual([[5, 'b4'], undefined]);
  });

  test('ends a page of the log early when it is large', async () => {
    const namespace = (await open()).namespace('a');
    await namespace.commit([...'abc'].map((key) => ({ log: [key, key.repeat(3_000_000)] })));
    expect((await namespace.readLog(0, 10)).map(([sequence]) => sequence)).toEqual([1, 2]);
  });

  test('scans each lasting row once while others go', async () => {
    const namespace = (await open()).namespace('a');
    const keys = Array.from({ length: 20_000 }, (_, at) => `k${at}`);
    await namespace.commit([{ write: keys.map((key) => ['t', key, 'v']) }]);
    const seen = [];
    for await (const page of namespace.scan('t')) {
      seen.push(...page.map(([key]) => key));
      await namespace.commit([{ write: keys.slice(1500).map((key) => ['t', key, undefined]) }]);
    }
    expect(new Set(seen).size).toBe(seen.length);
    expect(keys.slice(0, 1500).filter((key) => !seen.includes(key))).toEqual([]);
  });

  test('loses none of many updates at once', async () => {
    const namespace = (await open()).namespace('a');
    await Promise.all(Array.from({ length: 30 }, () => update(namespace, 't', 'k', (count = 0) => count + 1)));
    expect(await read(namespace, 't', 'k')).toBe(30);
  });
});
