import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fromLines, runFeed } from '../support/cli.js';
import { HAS_REAL_FEEDS, REAL_FEEDS } from '../support/real-feeds.js';

describe.runIf(HAS_REAL_FEEDS)("the demo shop, as Makaira's OXID connector exports it", () => {
  const feed = () => readFileSync(join(REAL_FEEDS, 'oxid-demo-shop.ndjson'), 'utf8');

  test('gives 300 records and no reject', async () => {
    const { status, records } = await runFeed(feed());
    expect([status, records.length]).toEqual([0, 300]);
  });

  test("without its pseudo variants and attributes, the run brings back the connector's own", async () => {
    const sent = fromLines(feed());
    const real = sent.filter(({ isPseudo }) => !isPseudo);
    const { records } = await runFeed(real.map(({ attributes, ...document }) => document));
    const pseudoIds = (all) => all.flatMap(({ id, isPseudo }) => (isPseudo ? [id] : [])).sort();
    expect(pseudoIds(records)).toHaveLength(42);
    expect(pseudoIds(records)).toEqual(pseudoIds(sent));

    const withVariants = real.filter(
      ({ id, type }) => type === 'product' && real.some((it) => it.type === 'variant' && it.parent === id),
    );
    expect(withVariants).toHaveLength(11);
    const pairs = (entries) => new Set(entries.flatMap(([id, value]) => [value].flat().map((it) => `${id}=${it}`)));
    for (const { id, attributes } of withVariants) {
      const ours = records.find((it) => it.type === 'product' && it.id === id).attributes;
      expect(pairs(ours.map((it) => [it.id, it.value]))).toEqual(pairs(attributes.flatMap(Object.entries)));
    }
  });
});
