import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { product, toLines } from '../support/cli.js';
import { exported, startServer } from '../support/services.js';

const PUSH = ['PUT', '/persistence/revisions'];
const DOCUMENTS = ['POST', '/v1/documents'];
const MIB = 2 ** 20;
const nested = (depth) =>
  `{"id":"deep${depth}","type":"page","title":"T","x":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;

test('a bad item costs only itself', async () => {
  const server = await startServer();
  const items = [
    [{ data: product('first') }],
    [{ data: product('a', { stock: 'many' }) }, 'invalid-value'],
    [7, 'not-an-object'],
    [{ data: [] }, 'missing-field'],
    [{ data: product('b'), source_revision: 'yesterday' }, 'invalid-value'],
    [{ data: product('c'), source_revision: -1 }, 'invalid-value'],
    [{ data: product('d'), language_id: '../de' }, 'invalid-value'],
    [{ data: product('e'), delete: 'perhaps' }, 'invalid-value'],
    [{ data: product('f', { longdesc: 'x'.repeat(17 * MIB) }) }, 'too-large'],
    [`{"data":${nested(65)}}`, 'too-deep'],
    [`{"data":${nested(100_000)}}`, 'too-deep'],
    [`{"data":${nested(64)}}`],
    [{ data: product('last'), source_revision: '', language_id: '', delete: 0 }],
  ];
  const texts = items.map(([item]) => (typeof item === 'string' ? item : JSON.stringify(item)));
  const { status, body } = await server.call(...PUSH, `{"items":[${texts}]}`, { 'content-type': 'application/json' });
  expect([status, body.accepted, body.rejected]).toEqual([200, 3, 10]);
  expect(body.rejects.map(({ line, errors }) => [line, errors[0].code])).toEqual(
    items.flatMap(([, code], at) => (code ? [[at + 1, code]] : [])),
  );
  expect(await server.send(['{"broken', product('line')])).toMatchObject({
    accepted: 1,
    rejects: [{ line: 1, raw: '{"broken' }],
  });
  expect(
    (await exported(server.state))
      .filter((it) => !it.isPseudo)
      .map(({ id }) => id)
      .sort(),
  ).toEqual(['deep64', 'first', 'last', 'line']);
});

test('a bad request gets a 4xx with the cause, applies nothing, and the server keeps serving', async () => {
  const server = await startServer();
  const good = JSON.stringify({ data: product('a') });
  const bomb = Buffer.concat(Array(200).fill(gzipSync(Buffer.alloc(10 * MIB, ' '))));
  const gzip = { 'content-encoding': 'gzip' };
  const cases = [
    [PUSH, `{"items":[${good},{"data":`, 400, /cut off/],
    [PUSH, `{"items":[${good},{"data":nope}]}`, 400, /JSON is broken/],
    [PUSH, `{"items":[${good}]} nonsense`, 400, /JSON is broken/],
    [PUSH, `{"items":[${good}]}{"items":[]}`, 400, /several JSON values/],
    [PUSH, `[${good}]`, 400, /an object with "items"/],
    [PUSH, '', 400, /an object with "items"/],
    [PUSH, '{"items":{}}', 400, /items: Expected a list/],
    [PUSH, `{"items":[${good}]}`, 400, /X-Makaira-Instance is not valid/, { 'x-makaira-instance': 'a b' }],
    [PUSH, '<items/>', 415, /application\/xml/, { 'content-type': 'application/xml' }],
    [PUSH, bomb, 413, /64 MiB/, gzip],
    [['POST', '/persistence/revisions/rebuild'], '{"entities":', 400, /JSON/],
    [['POST', '/persistence/revisions/rebuild'], '{"entities":[{}]}', 400, /entities.0.doc_type/],
    [DOCUMENTS, `[${JSON.stringify(product('a'))},`, 400, /cut off/],
    [DOCUMENTS, '{"id":', 400, /no whole JSON document/],
    [DOCUMENTS, '', 400, /empty/],
    [DOCUMENTS, bomb, 413, /64 MiB/, gzip],
    [DOCUMENTS, bomb, 413, /64 MiB/],
    [DOCUMENTS, gzipSync(bomb), 415, /packed twice/],
    [DOCUMENTS, gzipSync(toLines([product('a')])).subarray(0, -9), 400, /gzip/],
    [DOCUMENTS, 'plain', 400, /gzip/, gzip],
    [DOCUMENTS, '{}', 415, /br/, { 'content-encoding': 'br' }],
    [DOCUMENTS, '{}', 415, /image\/png/, { 'content-type': 'image/png' }],
    [DOCUMENTS, gzipSync('{}\n'.repeat(600_000)), 413, /500,000 documents/],
    [['POST', '/v1/documents?pipeline=./package.json'], '{}', 400, /neither a preset/],
    [['GET', '/v1/changes?since=-1'], undefined, 400, /since: Expected a whole number/],
    [['GET', '/v1/changes?language=a/b'], undefined, 400, /language/],
    [['GET', '/v1/records/%ff'], undefined, 400, /not a valid url/],
    [['GET', '/v1/imports/none'], undefined, 404, /no such import/],
    [['GET', '/v2'], undefined, 404, /no such route/],
  ];
  for (const [route, body, status, cause, headers] of cases) {
    const answer = await server.call(...route, body, { 'content-type': 'application/json', ...headers });
    expect([answer.status, answer.body], String(cause)).toEqual([
      status,
      { status: 'error', code: expect.any(String), message: expect.stringMatching(cause) },
    ]);
  }
  expect(await exported(server.state)).toEqual([]);
  expect(await server.send([product('a')])).toMatchObject({ accepted: 1 });
});

test('an oversized body is refused before it has ended', async () => {
  const server = await startServer();
  const refusal = (headers, body) =>
    new Promise((resolve, reject) => {
      const sent = request(`${server.url}/v1/documents`, { method: 'POST', headers }, async (response) => {
        resolve([response.statusCode, JSON.parse(Buffer.concat(await response.toArray())).code]);
        sent.destroy();
      });
      sent.on('error', reject).write(body);
    });
  expect(await refusal({ 'content-length': 65 * MIB }, '{')).toEqual([413, 'too-large']);
  expect(await refusal({}, Buffer.alloc(64 * MIB + 1, ' '))).toEqual([413, 'too-large']);
  expect(await server.send([product('a')])).toMatchObject({ accepted: 1 });
});
