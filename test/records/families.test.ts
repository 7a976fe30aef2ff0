import { expect, test } from 'vitest';
import { batch } from '../support/batch.js';
import { product, variant } from '../support/cli.js';

const colour = (value, title) => ({ attributeStr: [{ id: 'colour', title, value }] });

test('a variant keeps the place of its first arrival, and the first title given stands', async () => {
  const { records } = await batch([
    variant('a', 'p', colour('Old')),
    variant('b', 'p', colour('Blue', 'Colour')),
    product('p'),
    variant('a', 'p', { attributeInt: [{ id: 'colour', title: 'Later', value: 5 }], ...colour('5') }),
  ]);
  expect(records.map(({ id }) => id)).toEqual(['b', 'p', 'a']);
  expect(records[1].attributes).toEqual([{ id: 'colour', title: 'Later', value: ['5', 5, 'Blue'] }]);
});

test('variants of a missing, rejected or deleted product are orphans', async () => {
  const { rejects, records } = await batch([
    ...['missing', 'rejected', 'deleted'].map((parent) => variant(`of ${parent}`, parent)),
    product('rejected', { price: 'x' }),
    product('deleted'),
    { id: 'deleted', type: 'product', delete: true },
  ]);
  expect(rejects.map(({ errors }) => errors[0].code)).toEqual([...Array(3).fill('orphan-variant'), 'invalid-value']);
  expect(records).toEqual([]);
});

test('a rejected duplicate leaves the earlier document, and a moved variant leaves a pseudo variant', async () => {
  const feed = [
    product('p'),
    product('q'),
    variant('v', 'p'),
    variant('v', 'q', { title: null }),
    product('q', { stock: 'x' }),
  ];
  expect((await batch(feed)).records).toMatchObject([
    { id: 'p' },
    { parent: 'p', isPseudo: true },
    { id: 'q' },
    { id: 'v', title: 'Product q' },
  ]);
});

test('a real variant with the id of a pseudo variant keeps its record', async () => {
  const { id } = (await batch([product('p')])).records[1];
  const { records, report } = await batch([product('p', colour('Red')), product('q'), variant(id, 'q')]);
  expect(records).toMatchObject([{ attributes: [{ value: ['Red'] }] }, { id: 'q' }, { id, parent: 'q', sequence: 3 }]);
  expect(report.records).toBe(3);
  expect((await batch([product('p'), variant(id, 'missing')])).records[1]).toMatchObject({ id, parent: 'p' });
});

test('boost ranges run over what is emitted, and nothing else', async () => {
  const sold = (id, soldamount) => product(id, { soldamount });
  const feed = [
    sold('a', 1e6),
    sold('a', -3),
    sold('b', 0),
    sold('c', 12),
    variant('v', 'missing', { soldamount: 1e6 }),
  ];
  const { records } = await batch(feed, { pseudoVariants: false });
  expect(records.map((it) => it.mak_boost_norm_sold)).toEqual([0, 0.5, 1]);
});

test('a family of 50,000 variants is ordinary input', async () => {
  const variants = Array.from({ length: 50_000 }, (_, n) => variant(`v${n}`, 'p', colour(`Shade ${n >> 1}`)));
  const { records } = await batch([...variants, product('p')]);
  expect(records.at(-1).attributes[0].value).toEqual(Array.from({ length: 25_000 }, (_, n) => `Shade ${n}`));
});
