import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { fromLines, ingest, product, toLines } from '../support/cli.js';

const FEED = toLines([product('1'), product('2')]);
const firstLine = FEED.slice(0, FEED.indexOf('\n') + 1);
const ROUTES = {
  plain: (response) => response.end(FEED),
  packed: (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(FEED)),
  archive: (response) => response.end(gzipSync(FEED)),
  moved: (response) => response.writeHead(302, { location: '/plain' }).end(),
  loop: (response) => response.writeHead(302, { location: '/loop' }).end(),
  broken: (response) => response.writeHead(503).end(FEED),
  short: (response) =>
    response.writeHead(200, { 'content-length': FEED.length }).write(firstLine, () => response.destroy()),
  dropped: (response) => response.write(firstLine, () => response.destroy()),
  packedAndShort: (response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(FEED).subarray(0, -8)),
  silent: () => {},
  stalled: (response) => response.write(firstLine),
  guarded: (response, { headers }) =>
    headers.authorization === `Basic ${btoa('shop:hunter2')}`
      ? response.end(`${FEED}broken\n`)
      : response.writeHead(401).end(),
};
const server = createServer((request, response) => ROUTES[/\w+/.exec(request.url)[0]](response, request));
await once(server.listen(0, '127.0.0.1'), 'listening');
const host = `127.0.0.1:${server.address().port}`;
afterAll(() => server.close().closeAllConnections());

test.each(['plain', 'packed', 'archive', 'moved'])('reads a download that is %s', async (route) => {
  const { status, stdout } = await ingest([`http://${host}/${route}`]);
  expect([status, fromLines(stdout).length]).toEqual([0, 4]);
});

test.each([
  ['broken', /503/],
  ['loop', /redirect/],
  ['short', /broke off/],
  ['dropped', /broke off/],
  ['packedAndShort', /cut off/],
  ['silent', /--timeout/],
  ['stalled', /--timeout/],
])('a download that is %s ends with status 2', { tags: ['slow'] }, async (route, cause) => {
  const timeout = cause.test('--timeout') ? '1' : '30';
  const run = await ingest([`http://${host}/${route}`, '--timeout', timeout]);
  expect(run).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(cause) });
});

test('a download that is tried again says why it waits', async () => {
  let requests = 0;
  ROUTES.busy = (response) => (requests++ === 0 ? response.writeHead(429).end() : response.end(FEED));
  const { status, stderr } = await ingest([`http://${host}/busy`]);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/429 Too Many Requests.*Next try in 0.5 s/)]);
});

test('credentials in the address are used, and appear nowhere', async () => {
  const { status, stdout, stderr } = await ingest([
    'check',
    `http://shop:hunter2@${host}/guarded?key=hunter2`,
    '--rejects',
    '-',
  ]);
  expect([status, fromLines(stdout).length]).toEqual([1, 1]);
  expect(stdout + stderr).not.toContain('hunter2');
});
