import { describe, expect, test } from 'vitest';
import { renderStatus } from '../../src/http/status/page.js';
import { visibilityOf } from '../../src/http/status/visibility.js';
import { product, scratch, toLines, variant } from '../support/cli.js';
import { freePort, STATES, startRedis, startServer, until } from '../support/services.js';

const textOf = (html) =>
  html
    .replace(/<(style|script)>.*?<\/\1>|<[^>]*>/gs, ' ')
    .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
    .replace(/\s+/g, ' ');
const pageOf = async (server, query = '') => textOf((await server.call('GET', `/?${query}`)).text);

async function answersOn(server, id) {
  const { text } = await server.call('GET', `/?id=${encodeURIComponent(id)}`);
  return Array.from(text.matchAll(/<div class="answer \w+">\s*<p><b>(.*?)<\/b>/g), ([, sentence]) => textOf(sentence));
}

const push = (server, revision, data) =>
  server.call('PUT', '/persistence/revisions?wait=true', {
    source_identifier: 'erp',
    items: [{ source_revision: revision, language_id: 'de', data }],
  });

describe.each(Object.entries(STATES))('on the %s store', (_, stateOf) => {
  test('the look-up says why a document is or is not visible', async () => {
    const server = await startServer(await stateOf());
    await server.send([
      ...['plain', 'family', 'sold-out', 'gone', 'updated', 'twin'].map((id) => product(id)),
      product('off', { active: false }),
      product('empty', { onstock: false }),
      product('hidden', { hidden: true }),
      product('unsearchable', { searchable: false }),
      product('unlisted', { hideOnLists: true }),
      product('bad', { price: 'ask' }),
      product('untyped', { type: undefined }),
      product('twin', { type: 'page', active: false }),
      variant('family-1', 'family'),
      variant('family-2', 'family', { onstock: false }),
      variant('sold-out-1', 'sold-out', { active: false }),
      ...['off', 'bad', 'gone', 'absent'].map((parent) => variant(`${parent}-1`, parent)),
    ]);
    await server.send([product('updated', { price: 'ask' }), { id: 'gone', type: 'product', delete: true }]);
    for (const revision of [5, 3]) await push(server, revision, product('old'));
    const expected = {
      plain: 'Visible: it is active and can be bought.',
      family: 'Visible: it is active and can be bought.',
      'family-1': 'Visible: it is active and in stock.',
      'family-2': 'Not visible: it is out of stock.',
      empty: 'Not visible: it is out of stock.',
      'sold-out': 'Not visible: all of its variants are inactive or out of stock.',
      off: 'Not visible: it is inactive.',
      'off-1': 'Not visible: its product "off" is inactive.',
      hidden: 'Not visible: it is hidden.',
      unsearchable: 'Not visible: it is not searchable.',
      unlisted: 'Visible in search, but not on lists: "hideOnLists" is true.',
      bad: 'Not visible: it was rejected.',
      untyped: 'Not visible: it was rejected.',
      'bad-1': 'Not visible: it is waiting for its product "bad", which was rejected.',
      gone: 'Not visible: it was deleted.',
      'gone-1': 'Not visible: it is waiting for its product "gone", which was deleted.',
      absent: 'Not visible: it has not arrived, though 1 variant of it did.',
      'absent-1': 'Not visible: it is waiting for its product "absent", which has not arrived.',
      updated: 'Visible as it was before: a later update was rejected.',
      old: 'Visible as it was before: an update from erp was ignored as stale, since its revision 3 is below 5.',
      twin: ['Visible: it is active and can be bought.', 'Not visible: it is inactive.'],
      never: 'Not visible: live/de holds no document and no reject with the id "never".',
    };
    for (const [id, answers] of Object.entries(expected))
      expect(await answersOn(server, id), id).toEqual([answers].flat());
    expect(await pageOf(server, 'id=plain')).toMatch(
      /Stored document .* Record .*"es_id": "plain_makaira-productgroup".* Pseudo variant/,
    );
    expect(await pageOf(server, 'id=family')).toMatch(/Variant family-1 can be bought.*Variant family-2 out of stock/);
  });

  test('the page shows counts, waiting variants, imports and an open full import', async () => {
    const server = await startServer(await stateOf());
    expect(await pageOf(server)).toContain('Nothing has arrived yet');
    await server.send([product('a'), product('b'), variant('v', 'absent'), '{"cut'], 'instance=stage&language=en');
    await server.call('POST', '/persistence/revisions/rebuild?instance=stage&wait=true');
    const page = await pageOf(server);
    expect(page).toContain('1 document is rejected');
    expect(page).toMatch(/stage\/en product 2 variant 1 full import open all types, since [\d :-]+ UTC 4 1 1 4/);
    expect(page).toContain('v waits for absent');
    expect(page).toMatch(/no id .*invalid-json/);
    expect(page).toMatch(/Runs .* done .* · stage\/en 4 4 0 0 1/);

    await server.send([product('a')], 'instance=stage&language=en');
    await server.call('POST', '/persistence/revisions/switch?instance=stage&wait=true&force=true');
    expect(await answersOn(server, 'b')).toEqual([
      'Not visible: it was deleted by a full import that did not name it.',
    ]);
    expect(await pageOf(server, 'instance=live&id=a')).toContain('live/de holds no document');
  });
});

test('the page shows a backlog that no worker takes', async () => {
  const server = await startServer((await startRedis()).url);
  await server.call('POST', '/v1/documents', toLines([product('a')]));
  expect(await pageOf(server)).toMatch(
    /No worker is running .*the oldest job has waited .*Backlog 1 .*Workers 0 .*queued/,
  );
});

test('the page shows a target that is down, and its lag', async () => {
  const server = await startServer(scratch(), ['--to', `opensearch+http://127.0.0.1:${await freePort()}/shop`]);
  await server.send([product('a')]);
  await until(async () => (await pageOf(server)).includes('Changes do not reach 1 target'));
  expect(await pageOf(server, 'id=a')).toMatch(/is up to 2 changes behind.*Targets .*failing .* 2 $/);
});

test('of a large family, no more is claimed than was read', async () => {
  const server = await startServer();
  const soldOut = Array.from({ length: 500 }, (_, index) => variant(`v${index}`, 'a', { onstock: false }));
  await server.send([product('a'), ...soldOut, variant('z', 'a')]);
  expect(await answersOn(server, 'a')).toEqual([
    'Perhaps not visible: the first 500 variants cannot be bought, and the rest were not read.',
  ]);
});

test('a record that a target refused is not called visible', () => {
  const rejects = [{ source: 'opensearch+http://search/shop', errors: [{ code: 'refused-by-target' }] }];
  const trace = {
    id: 'a',
    type: 'product',
    document: product('a'),
    record: product('a'),
    variants: [],
    members: [],
    rejects,
  };
  expect(visibilityOf(trace).sentence).toBe('Not visible: opensearch+http://search/shop refused its record.');
});

test('a failed job is shown with its reason, and can be retried', () => {
  const catalogue = { instance: 'live', language: 'de', overflow: 0 };
  const page = renderStatus({
    ...{ catalogues: [], targets: [], runs: [], workers: 1, backlog: { jobs: 0, oldestSeconds: 0, failed: 1 } },
    failedJobs: [{ job: '7', at: '2026-01-01T00:00:00Z', reason: 'The <job> is not valid.' }],
    chosen: { catalogue, rejects: [], waiting: [], id: '', traces: [] },
  });
  expect(textOf(page)).toMatch(/1 job failed .*Failed jobs Replay all .* 7 The <job> is not valid/);
});

test('the page is guarded, and bad parameters are refused', async () => {
  const server = await startServer(scratch(), [], { env: { INGEST_TOKEN: 'sesame' } });
  const status = async (...call) => (await server.call(...call)).status;
  expect(await status('GET', '/', undefined, { auth: false })).toBe(401);
  expect(await status('POST', '/', '', { auth: false })).toBe(401);
  expect(await status('POST', '/', '', { origin: 'https://other.example' })).toBe(403);
  expect(await status('POST', '/', 'key=%00')).toBe(400);
  expect(await status('GET', '/?instance=%3Cb%3E')).toBe(400);
  expect(await status('GET', `/?id=%00${'x'.repeat(5000)}&replay=%00`)).toBe(200);
  const { headers } = await server.call('GET', '/');
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; .*frame-ancestors 'none'$/);
  expect(headers.get('content-security-policy')).not.toContain('unsafe');
  expect(headers.get('cache-control')).toBe('no-store');
});
