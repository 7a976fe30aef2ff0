import { describe, expect, test } from 'vitest';
import { read, update } from '../../dist/catalogue/store.js';
import { STORES } from './stores.js';

async function rowsOf(space, table) {
  const rows = [];
  for await (const page of space.scan(table)) rows.push(...page);
  return rows.sort(([a], [b]) => (a < b ? -1 : 1));
}

describe.each(Object.entries(STORES))('the %s store', (_, open) => {
  test('keeps any text apart, as a key, a table and a value', async () => {
    const store = await open();
    const space = store.space('a');
    const names = ['a', 'a b', 'ab', 'a\0', 'a\0b', '__proto__', '{x}', '*', '1', 'ü', '😀', '\uffff', 'ü'.repeat(350)];
    await space.commit([{ write: names.flatMap((table) => names.map((key) => [table, key, `${table}|${key}`])) }]);
    for (const table of names) {
      const values = names.map((key) => `${table}|${key}`);
      expect(await space.get(table, [...names, 'absent'])).toEqual([...values, undefined]);
      expect(await rowsOf(space, table)).toEqual(names.toSorted().map((key) => [key, `${table}|${key}`]));
      expect((await space.values([table, 'absent'])).map((it) => it.sort())).toEqual([values.toSorted(), []]);
    }
    expect(await rowsOf(store.space('b'), 'a')).toEqual([]);
  });

  test('applies a unit whole or not at all, and each after the one before', async () => {
    const space = (await open()).space('a');
    const unit = (expected, value) => ({
      expect: [['t', 'k', expected]],
      write: [['t', 'k', value]],
      add: [['n', 2]],
      log: [`after ${expected}`, 'v'],
    });
    const done = await space.commit([
      unit(undefined, '1'),
      unit(undefined, '2'),
      unit('1', '3'),
      unit('1', '4'),
      unit('3', undefined),
    ]);
    expect(done).toEqual([true, false, true, false, true]);
    expect(await rowsOf(space, 't')).toEqual([]);
    expect(await space.get('counts', ['n', 'sequence'])).toEqual(['6', '3']);
  });

  test('keeps the latest entry of each key in the log', async () => {
    const space = (await open()).space('a');
    await space.commit([...'abcab'].map((key, at) => ({ log: [key, `${key}${at}`] })));
    expect((await space.readLog(0, 10)).join(' ')).toBe('3,c2 4,a3 5,b4');
    expect(await space.readLog(3, 1)).toEqual([[4, 'a3']]);
    expect(await space.readLog(5, 10)).toEqual([]);
    expect(await space.logged(['b', 'x'])).toEqual([[5, 'b4'], undefined]);
  });

  test('ends a page of the log early when it is large', async () => {
    const space = (await open()).space('a');
    await space.commit([...'abc'].map((key) => ({ log: [key, key.repeat(3_000_000)] })));
    expect((await space.readLog(0, 10)).map(([sequence]) => sequence)).toEqual([1, 2]);
  });

  test('scans each lasting row once while others go', async () => {
    const space = (await open()).space('a');
    const keys = Array.from({ length: 20_000 }, (_, at) => `k${at}`);
    await space.commit([{ write: keys.map((key) => ['t', key, 'v']) }]);
    const seen = [];
    for await (const page of space.scan('t')) {
      seen.push(...page.map(([key]) => key));
      await space.commit([{ write: keys.slice(1500).map((key) => ['t', key, undefined]) }]);
    }
    expect(new Set(seen).size).toBe(seen.length);
    expect(keys.slice(0, 1500).filter((key) => !seen.includes(key))).toEqual([]);
  });

  test('loses none of many updates at once', async () => {
    const space = (await open()).space('a');
    await Promise.all(Array.from({ length: 30 }, () => update(space, 't', 'k', (count = 0) => count + 1)));
    expect(await read(space, 't', 'k')).toBe(30);
  });
});
