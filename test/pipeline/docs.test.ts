import { expect, test } from 'vitest';
import { fromLines } from '../support/cli.js';
import { blocksOf, runScript } from '../support/docs.js';
import { mapped, sample } from './support.js';

/** The records that the `sh` block at this position leaves. */
async function recordsOf(page, position) {
  const { status, stdout, stderr } = await runScript(`{\n${blocksOf(page, 'sh')[position]}} >&2\ncat records.ndjson`);
  expect(status, stderr).toBe(0);
  return fromLines(stdout);
}

test.each([
  ['docs/formats.md', 0, { id: 'mug', price: 12.9 }],
  ['docs/presets.md', 0, { id: 'shirt', shop: '2' }],
  ['docs/types.md', 0, { id: 'mug' }],
  ['docs/pipelines.md', 0, { id: '00410', price: 59 }],
  [
    'docs/pipelines.md',
    1,
    { id: 'runner', price: 79, attributes: [{ value: ['red', 'blue'] }, { value: ['41', '42'] }] },
  ],
  ['docs/pipelines.md', 2, { url: 'https://shop.example/products/linen-shirt' }],
  ['docs/pipelines.md', 3, { url: '/artikel/00410' }],
])('%s, commands %i', async (page, position, first) =>
  expect((await recordsOf(page, position))[0]).toMatchObject(first),
);

test('the translated WooCommerce header is a valid pipeline', async () => {
  expect(await runScript(blocksOf('docs/presets.md', 'sh')[1])).toMatchObject({ status: 0 });
});

test('the pipeline on the page is the sample', () => {
  expect(blocksOf('docs/pipelines.md', 'yaml')[0]).toBe(sample('erp.yaml'));
});

test('a sales price of plentymarkets can be chosen as the page says', async () => {
  const columns = `columns: { price: '{{ prices | where: "salesPriceId", 2 | map: "price" | first }}' }`;
  const { byId } = await mapped(sample('plentymarkets.json'), `extends: plentymarkets\n${columns}`);
  expect(byId[1001].price).toBe(1499);
});
