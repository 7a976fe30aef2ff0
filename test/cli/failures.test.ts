/** However a run ends, an existing output stays as it was or is replaced whole, and no temporary file is left. */
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fromLines, ingest, launch, MAIN, product, scratch, start, toLines, write } from '../support/cli.js';

const documents = Array.from({ length: 4000 }, (_, n) => product(`${n}`, { longdesc: 'x'.repeat(500) }));
const FEED = toLines(documents);
const OUTPUTS = ['-o', 'out.ndjson', '--rejects', 'rejects.ndjson', '--report', 'report.json'];

function setUp(feed) {
  const cwd = scratch();
  const TMPDIR = join(cwd, 'tmp');
  mkdirSync(TMPDIR);
  write(cwd, 'feed', feed);
  write(cwd, 'out.ndjson', 'yesterday\n');
  return { cwd, env: { TMPDIR } };
}

function expectUntouched({ cwd }, { stderr }) {
  expect(readdirSync(cwd, { recursive: true }).sort()).toEqual(['feed', 'out.ndjson', 'tmp']);
  expect(readFileSync(join(cwd, 'out.ndjson'), 'utf8')).toBe('yesterday\n');
  expect(stderr).not.toMatch(/\n\s+at /);
}

test.each([
  ['empty', '', /is empty/],
  ['blank', '\n \n', /is empty/],
  ['an empty array', '[]', /is empty/],
  ['an HTML page', '<!DOCTYPE html>\n<html><title>502 Bad Gateway</title></html>', /HTML page.*502 Bad Gateway/],
  ['a cut-off array', JSON.stringify(documents).slice(0, -5000), /cut off/],
  ['a cut-off gzip stream', gzipSync(FEED).subarray(0, -100), /gzip stream is cut off/],
])('a feed that is %s', async (_, feed, cause) => {
  const place = setUp(feed);
  const run = await ingest(['feed', ...OUTPUTS], place);
  expect(run).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
  expectUntouched(place, run);
});

test('NDJSON that is cut off names the damage in the rejects', async () => {
  const place = setUp(FEED.slice(0, -100));
  expect((await ingest(['feed', ...OUTPUTS], place)).status).toBe(1);
  expect(fromLines(readFileSync(join(place.cwd, 'rejects.ndjson'), 'utf8'))).toMatchObject([
    { source: 'feed', line: 4000, errors: [{ code: 'invalid-json', message: expect.stringContaining('cut-off') }] },
  ]);
});

// The kernel refuses writes past a limit on file sizes as it does on a full disk. The records are over twice the feed.
test.each([
  ['scratch data', 1000, /scratch data.*TMPDIR/],
  ['records', 4500, /write out\.ndjson/],
])('no room for the %s', async (_, kilobytes, cause) => {
  const place = setUp(FEED);
  const script = `trap '' XFSZ; ulimit -f ${kilobytes}; exec "$@"`;
  const run = await launch('bash', ['-c', script, '-', process.execPath, MAIN, 'feed', '-o', 'out.ndjson'], place).done;
  expect(run).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
  expectUntouched(place, run);
});

test.runIf(process.platform === 'linux')('a full device', async () => {
  const place = setUp(`${FEED}broken\n`);
  const run = await ingest(['feed', '-o', 'out.ndjson', '--rejects', '/dev/full'], place);
  expect(run).toMatchObject({ status: 2, stderr: expect.stringMatching(/\/dev\/full.*(full|space)/) });
  expectUntouched(place, run);
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s in mid-run', async (signal, status) => {
  const place = setUp('');
  const { child, done } = start(['-', ...OUTPUTS], { ...place, input: null });
  await new Promise((resolve) => child.stdin.write(FEED, resolve));
  while (readdirSync(place.cwd).length < 6) await setTimeout(10);
  child.kill(signal);
  const run = await done;
  expect(run.status).toBe(status);
  expectUntouched(place, run);
});

test('a closed pipe ends quietly', async () => {
  const place = setUp(FEED);
  const { child, done } = start(['feed'], place);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  const run = await done;
  expect(run).toMatchObject({ status: 0, stderr: '' });
  expectUntouched(place, run);
});

test.each([
  [['missing.ndjson'], /missing\.ndjson/],
  [['tmp'], /read tmp/],
  [['feed', '-o', 'nowhere/out.ndjson'], /nowhere\/out\.ndjson/],
  [['feed', '-o', 'feed'], /would overwrite a feed/],
  [['feed', '--locale', 'xx-nope'], /--locale.*language tag/],
  [['feed', '--timezone', 'Mars/Olympus'], /--timezone.*Europe\/Berlin/],
  [['feed', '--now', 'soon'], /--now/],
  [['feed', '--threads', '0'], /--threads.*from 1 to 64/],
  [['feed', '--rejets', 'x'], /Did you mean --rejects/],
  [['chek', 'feed'], /Did you mean "ingest check"/],
  [['export.csv'], /Cannot read export\.csv/],
  [[], /Usage:/],
])('the mistake %j is named', async (args, cause) => {
  const place = setUp(toLines([product('1')]));
  const run = await ingest(args, place);
  expect(run).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
  expectUntouched(place, run);
});
