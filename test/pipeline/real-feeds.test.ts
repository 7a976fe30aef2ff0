import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ingest, runFeed, scratch } from '../support/cli.js';
import { HAS_REAL_FEEDS, REAL_FEEDS } from '../support/real-feeds.js';

describe.skipIf(!HAS_REAL_FEEDS)('real feeds', () => {
  async function run(name, ...args) {
    const feed = readFileSync(join(REAL_FEEDS, name));
    const { status, records, report } = await runFeed(feed, [...args, '--no-pseudo-variants'], name);
    expect([status, report.rejected, report.superseded]).toEqual([0, 0, 0]);
    const counts = {};
    for (const { type } of records) counts[type] = (counts[type] ?? 0) + 1;
    return { counts, records };
  }

  async function runDrafted(name) {
    const pipeline = join(scratch(), 'drafted.yaml');
    expect((await ingest(['init', join(REAL_FEEDS, name), '-o', pipeline])).status).toBe(0);
    return run(name, '--pipeline', pipeline);
  }

  test.each([
    ['shopify.csv', 'shopify', { product: 20, variant: 21 }],
    ['woocommerce.csv', 'woocommerce', { product: 18, variant: 7 }],
    ['plentymarkets-variations.json', 'plentymarkets', { product: 31, variant: 34 }],
    ['oxid-changes-page.json', 'oxid --on-invalid drop', { product: 10, variant: 4, manufacturer: 15 }],
  ])('%s with %s', async (name, pipeline, counts) => {
    expect((await run(name, '--pipeline', ...pipeline.split(' '))).counts).toEqual(counts);
    expect((await ingest(['check', join(REAL_FEEDS, name)])).stderr).toContain(`the preset ${pipeline.split(' ')[0]}.`);
  });

  const centsIn = (records) => records.reduce((sum, { price = 0 }) => sum + Math.round(price * 100), 0);

  test('magento.csv, and both BMEcat files', async () => {
    const { records } = await run('magento.csv');
    expect([records.length, records.filter(({ active }) => !active).length, centsIn(records)]).toEqual([
      200, 3, 1_374_084,
    ]);
    expect((await run('bmecat-1.2.xml')).records).toMatchObject([{ id: '100.1180', price: 255.97 }]);
    expect((await run('bmecat-2005.xml')).records).toMatchObject([{ id: '1351590000' }]);
  });

  test('shopware.csv through init alone', async () => {
    const { counts, records } = await runDrafted('shopware.csv');
    // The column adds up to 31,326, but one product costs 117 like its variant, and not its own 590.
    expect([counts, centsIn(records)]).toEqual([{ product: 59, variant: 1 }, 3_085_300]);
  });

  test('german-prices.csv through init alone', async () => {
    const { counts, records } = await runDrafted('german-prices.csv');
    expect([counts, centsIn(records)]).toEqual([{ product: 98 }, 416_754]);
  });

  test('bestbuy.json through init alone', async () => {
    expect((await runDrafted('bestbuy.json')).counts).toEqual({ product: 3291 });
  });
});
