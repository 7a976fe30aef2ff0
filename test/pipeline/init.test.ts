import { expect, test } from 'vitest';
import { proposePipeline } from '../../src/pipeline/init/propose.js';
import { toLines } from '../support/cli.js';
import { mapped, SAMPLES, sample } from './support.js';

/** Drafts a pipeline for the feed, and runs it. */
async function drafted(feed, settings = {}) {
  const bytes = [Buffer.from(Array.isArray(feed) ? toLines(feed) : feed)];
  const { yaml, doubts } = await proposePipeline({ source: 'feed', bytes }, settings);
  for (const doubt of doubts) expect(yaml).toContain(`# CHECK: ${doubt}\n`);
  return { yaml, doubts: doubts.join('\n'), ...(await mapped(feed, yaml, { shop: undefined })) };
}

test('an ERP file: id, title, parent, price, attributes and types', async () => {
  const { records, rejects } = await drafted(sample('erp.csv'));
  expect(rejects).toEqual([]);
  expect(records[0]).toMatchObject({ id: '00410', title: 'Leinenhemd', attributes: [{ value: ['Sand', 'Blau'] }] });
  expect(records[1]).toMatchObject({ parent: '00410', price: 1299, gewicht: 0.19, stock: 4, insert: '2025-03-14' });
  expect(records[3]).toMatchObject({ active: false, gewicht: 1.355 });
});

test.each(SAMPLES.slice(0, -1))('%s extends %s', async (name, preset) => {
  expect((await drafted(sample(name))).text).toBe((await mapped(sample(name), preset)).text);
});

test("a feed in Makaira's format stays as it is", async () => {
  const feed = sample('../shop.ndjson');
  expect((await drafted(feed)).text).toBe((await mapped(feed)).text);
});

test('codes stay text, and so does whatever is in doubt', async () => {
  const { records, doubts, rejects } = await drafted(
    [
      'sku;name;price;plz;lager;mixed;model;n;since;weight;land;neu;price group;type;week;big',
      ...[1, 2, 3, 4].map((n) => `${n};A;1;10115;7;${n};12E3;5;03/04/2025;1,250;NO;ja;EK;Mug;2024-075;1`),
      '5;B;1;80331;007;k. A.;13E4;-2;05/04/2025;2,500;NO;nein;H;Cup;2024-076;99999999999999999999',
    ].join('\n'),
  );
  expect(rejects).toEqual([]);
  expect(records[0]).toMatchObject({
    ...{ id: '1', plz: '10115', lager: '7', mixed: '1', model: '12E3', n: 5, since: '03/04/2025', weight: '1,250' },
    ...{ land: 'NO', neu: true, price_group: 'EK', type: 'product', source_type: 'Mug', week: '2024-075', big: '1' },
  });
  expect(doubts).toMatch(/"k. A.".*"03\/04\/2025" has two readings.*"1,250" has two readings/s);
});

test('a feed that seems to have no header is marked', async () => {
  expect((await drafted('1;Mug;2,5\n2;Cup;3,5\n')).doubts).toContain('If the feed has no header');
});

test('with a locale, those become numbers and dates', async () => {
  const { records } = await drafted('id;name;weight;since\n1;A;1,250;03/04/2025\n', { locale: 'de' });
  expect(records).toMatchObject([{ weight: 1.25, since: '2025-04-03' }]);
});

test('without an id column, the id is derived, and outlasts other prices and another order', async () => {
  const rows = ['Red', 'Blue', 'Red'].map((colour, n) => ({ 'Product Name': n < 2 ? 'Mug' : 'Cup', colour, price: n }));
  const { yaml, doubts, records } = await drafted(rows);
  expect(doubts).toContain('the id is derived from "Product Name" and "colour"');
  expect(new Set(records.map(({ id }) => id)).size).toBe(3);
  const later = await mapped(rows.map((row) => ({ ...row, price: 9 })).reverse(), yaml);
  expect(later.records.map(({ id }) => id)).toEqual(records.map(({ id }) => id).reverse());
});

test('parents without rows are derived from their variants', async () => {
  const { records } = await drafted('sku,parent_sku,name,price,size\n1,a,A,5,S\n2,,B,1,\n3,a,A,4,M\n');
  expect(records).toMatchObject([
    { id: 'a', type: 'product', price: 4, attributes: [{ value: ['S', 'M'] }] },
    { id: '1', parent: 'a' },
    { id: '2', type: 'product' },
    { id: '3', parent: 'a' },
  ]);
});

test('XML with attributes and nested elements', async () => {
  const item = (n) =>
    `<ware nr="0${n}"><name lang="de">Becher ${n}</name><preis>1,5</preis><mass><hoehe>${n}</hoehe></mass></ware>`;
  const { records } = await drafted(`<liste>${item(1)}${item(2)}</liste>`);
  expect(records[0]).toMatchObject({ id: '01', title: 'Becher 1', price: 1.5, mass_hoehe: 1 });
});

test('any column name survives the way into the file', async () => {
  const names = [
    'true',
    '12',
    'a: b # c',
    "it's",
    'Preis*',
    'Größe (cm)',
    'a.b',
    'item',
    'two\nlines',
    '__proto__',
    'sequence',
    '€',
    'A b',
    'a_b',
  ];
  const row = (n) => Object.fromEntries(names.map((name, index) => [name, `value ${n}.${index}`]));
  const { records, rejects } = await drafted([row(1), row(2)]);
  expect(rejects).toEqual([]);
  expect(Object.values(records[0])).toEqual(expect.arrayContaining(Object.values(row(1))));
});
