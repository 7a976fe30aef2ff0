import { constants, deflateRawSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ingest } from '../support/cli.js';
import { read, zip } from './support.js';

const CSV = 'id;title\n1;Mug\n';
const MIB = Buffer.alloc(2 ** 20, '1;Mug\n');

test.each([
  ['one feed', { 'feed.csv': CSV }],
  ['a feed in a folder, and clutter', { 'a/': '', 'a/feed': CSV, '__MACOSX/a/._feed': 'x', '.DS_Store': 'x' }],
  ['a feed with pictures and a note', { 'README.txt': 'x', 'a.jpg': 'x', '../feed.txt': CSV }],
  ['a gzip file', { 'feed.csv.gz': gzipSync(CSV) }],
])('an archive with %s reads like the feed', async (_, files) => {
  expect((await read(zip(files))).values).toEqual([{ id: '1', title: 'Mug' }]);
});

test.each([
  ['several feeds', zip({ 'a.csv': CSV, 'b.xml': '<a/>' }), 'several feeds: "a.csv", "b.xml"'],
  ['an empty archive', zip({}), 'holds no feed'],
  ['a cut-off archive', zip({ 'a.csv': CSV }).subarray(0, -30), 'is cut off'],
  ['a wrong checksum', zip({ 'a.csv': { packed: deflateRawSync(CSV), size: CSV.length } }), 'checksum'],
  ['a file that outgrows its stated size', zip({ 'a.csv': { packed: deflateRawSync(MIB), size: 9 } }), 'is broken'],
  ['an OpenDocument file', zip({ mimetype: 'x', 'content.xml': '<a/>' }), 'Save it as .xlsx'],
  ['an .xls file', Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'Excel 97'],
  ['many layers', [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), CSV), 'Pack it once'],
])('%s: refused', (_, feed, message) => expect(read(feed)).rejects.toThrow(message));

test('a small feed may grow by any factor', async () => {
  const { values } = await read(gzipSync(`${CSV}2;${'x'.repeat(3e6)}\n3;Cup\n`));
  expect(values.map(({ title }) => title.length)).toEqual([3, 3e6, 3]);
});

const gzipBomb = Buffer.concat([gzipSync(CSV), ...Array(300).fill(gzipSync(MIB))]);
const deflated = Buffer.concat(Array(300).fill(deflateRawSync(MIB, { finishFlush: constants.Z_FULL_FLUSH })));

test.each([
  ['gzip', gzipBomb, /200 times/],
  ['gzip in a ZIP archive', zip({ 'a.gz': gzipBomb }), /200 times/],
  ['ZIP', zip({ 'a.csv': { packed: deflated, size: 300 * MIB.length } }), /200 times/],
  ['columns', `${'a,'.repeat(3e6)}\n1,2\n`, /:1: .*16,384 columns/],
  ['XML around the rows', `<x><item><id>1</id></item>${'<a>'.repeat(2e6)}`, /deeper than 256/],
])('past the limit on %s, a run ends under a small heap', { tags: ['slow'] }, async (_, input, message) => {
  const run = await ingest(['-', '--shop', '1'], { input, env: { NODE_OPTIONS: '--max-old-space-size=256' } });
  expect(run).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});
