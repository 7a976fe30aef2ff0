import { expect, test } from 'vitest';
import { mapped } from './support.js';

const SETS = `
lookups: { part prices: { key: id, gives: price, for: { from: parts, split: / } } }
fields: { id: id, title: id, price: [price, '{{ part_prices | sum }}'] }`;
const HEADER = 'id,price,parts\n';
const pricesOf = ({ records }) => records.map(({ id, price }) => `${id}=${price}`);

test('a row finds rows before and after it, in any feed of the run, and the order stays', async () => {
  const several = ['a,1,\n', 'b,2,\nset,,a/b/c/d\nc,4,\n', 'd,8,\nlate,,a/d\n', 'e,16,\n'].map((rows) => HEADER + rows);
  expect(pricesOf(await mapped({ several }, SETS))).toEqual(['a=1', 'b=2', 'set=15', 'c=4', 'd=8', 'late=9', 'e=16']);
});

test('rows that left before the first one asked are found too', async () => {
  const rows = Array.from({ length: 200 }, (_, n) => `p${n},${n},\n`).join('');
  const prices = pricesOf(await mapped(`${HEADER}${rows}set,,p3/p199\n`, SETS));
  expect([prices.length, prices.at(-1)]).toEqual([201, 'set=202']);
});

test('a circle of parents ends', async () => {
  const pipeline = `
lookups: { line: { key: id, gives: { fields: { id: id, up: up } }, for: up, climb: up } }
fields: { id: id, title: '{{ line | map: "id" | join: " " }}' }`;
  const { records } = await mapped('id,up\na,b\nb,c\nc,a\n', pipeline);
  expect(records.map(({ title }) => title)).toEqual(['b c a', 'c a b', 'a b c']);
});

test('a row that waits on disk comes back with every cell, however its columns are named', async () => {
  const pipeline = `
lookups: { others: { key: id, gives: id, for: id } }
fields: { id: id, title: '{{ others | first }}/{{ a | join: "+" }}/{{ ["7"] }}/{{ b }}' }
needs: []`;
  const titlesOf = async (feed: string) => (await mapped(feed, pipeline)).records.map(({ title }) => title);
  expect(await titlesOf('id,a,b\nx,,€\ny,p\x1fq,\n')).toEqual(['x///€', 'y/p\x1fq//']);
  expect(await titlesOf('id,a,b,7,a\nx,1,2,3,4\ny,,,5,6\n')).toEqual(['x/1+4/3/2', 'y/6/5/']);
});
