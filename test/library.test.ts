import { createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import * as library from '../dist/index.js';
import { ingest as command, NOW, product, ROOT, scratch, variant } from './support/cli.js';

const { assemble, ingest, normalize, stringify, UserError } = library;

test('the exports are these and no more', () => {
  expect(Object.keys(library).sort()).toEqual([
    'ExactNumber',
    'UserError',
    'assemble',
    'boostRanges',
    'ingest',
    'normalize',
    'stringify',
  ]);
});

test('ingest writes what the command writes', async () => {
  const [feed, path] = [join(ROOT, 'samples/messy.ndjson'), join(scratch(), 'out')];
  const [records, rejects] = [[], []];
  const out = createWriteStream(path);
  const report = await ingest(feed, {
    now: new Date(NOW),
    out,
    onRecord: (it) => records.push(it),
    onReject: (it) => rejects.push(it),
  });
  out.end();
  const { stdout } = await command([feed, '--now', NOW]);
  expect(readFileSync(path, 'utf8')).toBe(stdout);
  expect(records.map((record) => `${stringify(record)}\n`).join('')).toBe(stdout);
  expect(rejects).toHaveLength(report.rejected);
});

test('ingest takes streams of text, and fails with a UserError or with what a callback throws', async () => {
  const stream = () => Readable.from(JSON.stringify(product('p')).split(''));
  expect(await ingest(stream())).toMatchObject({ read: 1, records: 2 });
  await expect(ingest(Readable.from([]))).rejects.toBeInstanceOf(UserError);
  await expect(ingest(stream(), { locale: '?' })).rejects.toThrow('The option locale is not valid');
  await expect(ingest(stream(), { onRecord: () => Promise.reject(new Error('mine')) })).rejects.toThrow('mine');
});

test("assemble refuses another product's variant", () => {
  const [head, stranger] = [product('p'), variant('v', 'q')].map((it) => normalize(it).document);
  expect(() => assemble(head, [stranger])).toThrow(UserError);
});
