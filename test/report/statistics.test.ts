import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { documents } from '../../bench/make-feed.mjs';
import { ingest, product, ROOT, runFeed, scratch, toLines, variant } from '../support/cli.js';
import { profile } from './support.js';

const many = (count, make) => Array.from({ length: count }, (_, index) => product(`p${index}`, make(index)));
const numbersOf = (values, chunk) =>
  profile(
    many(values.length, (index) => ({ x_float: values[index] })),
    { chunk },
  ).field('x_float').numbers;

describe('fields', () => {
  test('have their rule, and are counted once a document', () => {
    const { field, fields } = profile(
      [
        product('a', { price: '19,99 €', tags_int: [1, '2', '3'], groups: { b2b: { price: '5' }, vip: { price: 4 } } }),
        '{"ID":"b","type":"product","shop":"1","title":"B","price":19.90,"tags_int":[],"es_id":"x","net_price":1}',
        variant('c', 'a', { price: null, category: [{ catid: 'k', pos: '1' }], raw_data_only: { a: 1 }, rank: 2 }),
        product('k', { type: 'category', 'odd name': { inner_bool: 'ja' } }),
      ],
      { types: { 'ran*': { type: 'byte' } } },
    );
    expect(field('price')).toMatchObject({ rule: { by: 'standard', type: 'price' }, filled: 2, of: 3, cast: 1 });
    expect(field('tags_int')).toMatchObject({ rule: { by: 'suffix', matched: '_int' }, filled: 1, of: 2, cast: 1 });
    expect(field('tags_int').numbers).toMatchObject({ count: 3, min: 1, mean: 2, max: 3 });
    expect(field('net_price').rule.by).toBe('price');
    expect(field('rank').rule).toEqual({ by: 'explicit', matched: 'ran*', type: 'byte' });
    expect(field('id')).toMatchObject({ filled: 4, of: 4, cast: 0 });
    expect(field('active')).toMatchObject({ filled: 3, of: 4 });
    expect(field('groups.*.price')).toMatchObject({ filled: 1, cast: 1, numbers: { min: 4, max: 5 } });
    expect(field('category.pos')).toMatchObject({ filled: 1, of: 1, cast: 1 });
    expect(field('odd name.inner_bool')).toMatchObject({ filled: 1, cast: 1 });
    expect(field('odd name').rule).toBeUndefined();
    expect(fields.filter(({ name }) => /^(ID|es_id|raw_data_only\..*)$/.test(name))).toEqual([]);
  });

  test('take __proto__ and constructor for plain names', () => {
    const text = '{"id":"a","type":"page","shop":"1","title":"A","__proto__":{"constructor":"x"},"toString":"y"}';
    const { field } = profile([text]);
    for (const name of ['__proto__', '__proto__.constructor', 'toString']) expect(field(name).filled).toBe(1);
  });
});

describe('numbers', () => {
  test('the mean is compensated, also across chunks, and does not overflow', () => {
    for (const chunk of [1, 3, 9]) expect(numbersOf([1, 1e100, 1, -1e100], chunk).mean).toBe(0.5);
    expect(numbersOf(Array(1000).fill([0.1, 0.3]).flat()).mean).toBe(0.2);
    expect(numbersOf([1.7e308, 1.7e308, 1.1e308]).mean / 1e308).toBeCloseTo(1.5, 12);
  });

  test('big integers keep their digits', () => {
    const feed = ['9007199254740993', '9007199254740995', '9007199254740994'];
    const { numbers } = profile(many(3, (index) => ({ n_int: feed[index] }))).field('n_int');
    expect(numbers).toMatchObject({ min: '9007199254740993', max: '9007199254740995' });
  });

  test('bars have round edges, and whole ones for whole numbers', () => {
    const bars = (values) => numbersOf(values).histogram.filter(({ count }) => count > 0);
    expect(bars([0.29, 0.3, 0.2])).toEqual([
      { from: 0.2, to: 0.21, count: 1 },
      { from: 0.29, to: 0.3, count: 1 },
      { from: 0.3, to: 0.31, count: 1 },
    ]);
    expect(bars([1, 2, 2])).toEqual([
      { from: 1, to: 2, count: 1 },
      { from: 2, to: 3, count: 2 },
    ]);
  });

  test('every bar counts exactly the values between its edges, however the feed is cut', () => {
    const cents = fc.integer({ min: -1e4, max: 1e6 }).map((it) => it / 100);
    const lists = fc.oneof(
      ...[cents, fc.integer(), fc.double({ min: -1e12, max: 1e12, noNaN: true }).map((it) => it + 1 - 1)].map((it) =>
        fc.array(it, { minLength: 1, maxLength: 30 }),
      ),
    );
    fc.assert(
      fc.property(lists, fc.integer({ min: 1, max: 30 }), (values, chunk) => {
        const { min, max, histogram } = numbersOf(values, chunk);
        expect([min, max]).toEqual([Math.min(...values), Math.max(...values)]);
        expect(histogram.length).toBeLessThanOrEqual(20);
        expect(histogram.reduce((sum, { count }) => sum + count, 0)).toBe(values.length);
        for (const { from, to, count } of histogram) {
          expect(count).toBe(values.filter((value) => value >= from && value < to).length);
        }
      }),
      { numRuns: 300 },
    );
  });

  test('the extremes of a double give finite figures', () => {
    for (const values of [[Number.MAX_VALUE, -Number.MAX_VALUE], [5e-324, -5e-324], [0], [1e300], [-1e-300, 1e300]]) {
      const numbers = numbersOf(values, 1);
      expect(JSON.stringify(numbers)).not.toContain('null');
      expect(numbers.histogram.reduce((sum, { count }) => sum + count, 0)).toBe(values.length);
    }
  });
});

test('attributes list their commonest values', () => {
  const colors = ['Red', 'Blue#Red', 'Blue', 'Blue#Green'];
  const feed = many(4, (index) => ({ attributeStr: [{ id: 'color', title: 'Colour', value: colors[index] }] }));
  const values = Object.entries({ Blue: 3, Red: 2, Green: 1 }).map(([value, count]) => ({ value, count }));
  expect(profile(feed, { chunk: 3 }).attributes).toEqual([
    { id: 'color', titles: ['Colour'], lists: ['attributeStr'], documents: 4, distinct: 3, values, exact: true },
  ]);
});

describe('memory is bounded', () => {
  test('by forgetting rare values, but not a common one that comes late', () => {
    const serials = (index) => Array.from({ length: 500 }, (_, it) => `s${index}-${it}`);
    const feed = many(500, (index) => ({
      attributeStr: [
        { id: 'serial', value: index < 300 ? serials(index) : [...serials(index), 'common'] },
        { id: 'color', value: 'Blue' },
      ],
    }));
    const { attributes, data } = profile(feed);
    expect(data.attributes.attributes.get('serial').values.size).toBeLessThanOrEqual(100_000);
    expect(attributes.map(({ exact, values }) => [exact, values[0]])).toEqual([
      [false, { value: 'common', count: 200 }],
      [true, { value: 'Blue', count: 500 }],
    ]);
  });

  test('by listing only so many fields and attributes, and short names', () => {
    const long = 'x'.repeat(5000);
    const feed = many(2500, (index) => ({
      [`f${index}${long}`]: long,
      attributeStr: [{ id: `a${index}`, value: long }],
    }));
    const { fields, field, attributes, truncated, data } = profile([...feed, product('last', { price: 1 })]);
    expect([fields.length, attributes.length, truncated]).toEqual([2001, 2000, ['fields', 'attributes']]);
    expect(field('price').filled).toBe(1);
    expect(JSON.stringify(data, (_, it) => (it instanceof Map ? [...it] : it))).not.toContain('x'.repeat(201));
  });

  test('by giving no advice on categories where it could be wrong', () => {
    const categories = many(100_002, () => ({ type: 'category' }));
    expect(profile([...categories, product('a', { maincategory: 'p100001' })], { chunk: 5000 }).findings).toEqual([]);
  });
});

test('the report does not depend on the number of threads', async () => {
  const feed = [...documents(8000, { shuffled: true })];
  const [one, three] = [await runFeed(feed, ['--threads', '1']), await runFeed(feed, ['--threads', '3'])];
  expect(one.report.fields.find(({ name }) => name === 'price').numbers.count).toBe(8000);
  expect(three.report).toEqual(one.report);
});

test('the verdict on a stored run tells of waiting variants, and of a guard that refused', async () => {
  const cwd = scratch();
  const pageOn = async (feed, ...args) => {
    await ingest(['-', '--state', 'state', '--report', 'report.html', ...args], { cwd, input: toLines(feed) });
    return readFileSync(join(cwd, 'report.html'), 'utf8');
  };
  expect(await pageOn([...many(30, () => ({})), variant('v', 'absent')])).toContain(
    'A product is missing for 1 variant</h1>',
  );
  expect(await pageOn([product('p0')], '--full')).toMatch(/The run could not finish<\/h1>.*--force/s);
  expect(await pageOn([product('p0')], '--full', '--force')).toContain(
    '<dt>Deleted by the full import</dt><dd>30</dd>',
  );
});

test.each(['report.html', 'REPORT.HTM', 'report.html.gz'])('%s is a page', async (name) => {
  const file = join(scratch(), name);
  await ingest(['check', 'samples/shop.ndjson', '--report', file], { cwd: ROOT });
  const page = String(name.endsWith('.gz') ? gunzipSync(readFileSync(file)) : readFileSync(file));
  expect(page).toMatch(/^<!doctype html>.*No document was rejected, and nothing needs a look/s);
});
