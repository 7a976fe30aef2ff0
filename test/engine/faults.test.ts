/** Whatever goes wrong on the way, the index ends equal to the export, and no failure is reported as success. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { documents } from '../../bench/make-feed.mjs';
import { ingest, product, scratch, start, toLines, write } from '../support/cli.js';
import { need } from '../support/install.js';
import { startServer, until } from '../support/services.js';
import { startNode } from './node/start.js';
import { recordsOf, Shop, startProxy } from './support.js';

const FEED = [...documents(100, { shuffled: true })];
const isBulk = (path) => path.includes('/_bulk');

/** Each gives the arguments of a run, and a function for the records that the index should then have. */
const MODES = {
  'without --state': () => ({ args: ['-o', '-'], expected: (run) => run.stdout }),
  '--full': () => ({ args: ['-o', '-', '--full'], expected: (run) => run.stdout }),
  '--state': (args = ['--state', scratch()]) => ({
    args,
    expected: async () => (await ingest(['export', ...args])).stdout,
  }),
};

async function expectAll(shop, mode, run) {
  expect(run.status, run.stderr).toBe(0);
  const records = recordsOf(await mode.expected(run));
  expect(records.length).toBeGreaterThanOrEqual(FEED.length);
  expect(await shop.records()).toEqual(records);
}

describe.each(Object.keys(MODES))('%s', (name) => {
  // All modes meet these failures in the same code, so they share them out.
  const share = Object.keys(MODES).indexOf(name);
  const runVia = (shop, proxy, mode, env, feed = FEED) =>
    ingest(['-', '--to', shop.url(proxy), ...mode.args], { input: toLines(feed), env });

  test('single items that get 429 or 503 are sent again, and only they', async () => {
    const [shop, mode] = [await Shop.open(), MODES[name]()];
    let [turn, taken] = [0, 0];
    const proxy = await startProxy(async ({ path, body, forward }) => {
      if (!isBulk(path)) return forward();
      const actions = body.match(/\{"delete":.*\n|.*\n.*\n/g).map((text) => ({ text, busy: ++turn % 3 === 0 }));
      const passed = actions.flatMap(({ text, busy }) => (busy ? [] : text));
      const items = passed.length > 0 ? JSON.parse((await forward(passed.join('')))[1]).items : [];
      taken += passed.length;
      const busy = () => ({
        index: { status: ++turn % 2 ? 429 : 503, error: { type: 'rejected_execution_exception' } },
      });
      return [200, JSON.stringify({ errors: true, items: actions.map((it) => (it.busy ? busy() : items.shift())) })];
    });
    await expectAll(shop, mode, await runVia(shop, proxy, mode));
    expect(taken).toBe((await shop.records()).length);
  });

  test('413 makes the requests smaller, and a record that is too large by itself is a reject', async () => {
    const [shop, mode] = [await Shop.open(), MODES[name]()];
    const proxy = await startProxy(({ body, forward }) =>
      body.length > 60_000 ? [413, '<html>Too large</html>'] : forward(),
    );
    await expectAll(shop, mode, await runVia(shop, proxy, mode));
    const large = product('large', { type: 'page', longdesc: 'x'.repeat(60_000) });
    const run = await runVia(shop, proxy, mode, {}, [...FEED, large, product('small')]);
    expect(run).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/refused-by-target.*id large.*bytes are more/s),
    });
    expect(await shop.find({ terms: { id: ['large', 'small'] } })).toEqual(['small']);
  });

  test.each(
    [
      ['401', () => [401, 'Who are you?'], 'Check INGEST_SEARCH_USER'],
      ['429 for ever', () => [429, ''], 'answered 429'],
      ['a page of HTML', () => [200, '<html>Please log in</html>'], 'does not answer as a search engine'],
      [
        'too few outcomes',
        () => [200, '{"items": [{"index": {"status": 201}}]}'],
        'did not say what became of each record',
      ],
    ].filter((_, at) => at % 3 === share),
  )('%s in mid-import is a failure, and the next run completes it', async (_, answer, message) => {
    const [shop, mode] = [await Shop.open(), MODES[name]()];
    let bulks = 0;
    const proxy = await startProxy(({ path, body, forward }) => {
      if (!isBulk(path) || bulks < 0) return forward();
      return body.length > 40_000 ? [413, ''] : ++bulks > 1 ? answer() : forward();
    });
    const failed = await runVia(shop, proxy, mode, { INGEST_SEARCH_PATIENCE: '1' });
    expect(failed).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
    if (name === '--full') expect(await shop.indexes()).toEqual([]);
    bulks = -1;
    await expectAll(shop, mode, await runVia(shop, proxy, mode));
  });
});

describe('a node that is killed in mid-import and started again', () => {
  const own = {};
  beforeAll(async () => {
    Object.assign(own, await startNode(inject('engine')));
  });
  afterAll(() => own.remove?.());

  /** The proxy makes the import long, and kills the node while its third bulk request is at work. */
  async function killing() {
    const fault = { bulks: 0 };
    const handle = async ({ path, body, forward }) => {
      if (isBulk(path) && body.length > 25_000) return [413, ''];
      const answer = forward();
      if (isBulk(path) && ++fault.bulks === 3) fault.killed = own.kill();
      return answer;
    };
    const shop = await Shop.open(own.url, { number_of_shards: 2 });
    return {
      shop,
      proxy: await startProxy(handle, { node: own.url }),
      killed: () => until(() => fault.killed?.then(() => true)),
    };
  }

  test.each(Object.keys(MODES))('is waited for: %s', async (name) => {
    const [{ shop, proxy, killed }, mode] = [await killing(), MODES[name]()];
    const run = start(['-', '--to', shop.url(proxy), ...mode.args], {
      input: toLines(FEED),
      env: { INGEST_SEARCH_PATIENCE: '280' },
    });
    await killed();
    await until(() => run.output.stderr.includes('Trying again'));
    await own.start();
    await expectAll(shop, mode, await run.done);
  });

  test('fails a run that cannot wait, and a server that starts later delivers the rest', async () => {
    const [{ shop, proxy, killed }, mode] = [await killing(), MODES['--state']()];
    const options = { input: toLines(FEED), env: { INGEST_SEARCH_PATIENCE: '0' } };
    expect(await ingest(['-', '--to', shop.url(proxy), ...mode.args], options)).toMatchObject({ status: 2 });
    await killed();
    const server = await startServer(mode.args[1], ['--to', shop.url(proxy)]);
    await server.send([product('pushed')]);
    await until(() => server.logs().some(({ level }) => level === 'error'));
    await own.start();
    await until(async () => /^ingest_target_lag\S* 0$/m.test((await server.call('GET', '/metrics')).text));
    await expectAll(shop, mode, await server.stop());
  });
});

describe('access', () => {
  test.each([
    [
      () => ({ INGEST_SEARCH_USER: 'shop', INGEST_SEARCH_PASSWORD: 'hünter:2' }),
      `Basic ${Buffer.from('shop:hünter:2').toString('base64')}`,
    ],
    [() => ({ INGEST_SEARCH_API_KEY_FILE: write(scratch(), 'key', 'aWQ6aHVudGVy\n') }), 'ApiKey aWQ6aHVudGVy'],
    [() => ({ INGEST_SEARCH_API_KEY: 'id:hunter' }), 'ApiKey aWQ6aHVudGVy'],
  ])('credentials go with each request, under the path of a proxy (%#)', async (env, header) => {
    const shop = await Shop.open();
    const proxy = await startProxy(({ path, headers, body, forward }) =>
      headers.authorization === header && path.startsWith('/engine/')
        ? forward(body, path.slice('/engine'.length))
        : [401, JSON.stringify({ error: { reason: `wrong: ${headers.authorization}` } })],
    );
    const run = (env) =>
      ingest(['-', '--full', '--to', shop.url(`${proxy}/engine`)], { input: toLines([product('1')]), env });
    const wrong = await run({ INGEST_SEARCH_API_KEY: 'hunter3' });
    expect([wrong.status, wrong.stderr.includes('hunter3')]).toEqual([2, false]);
    expect(await run(env())).toMatchObject({ status: 0 });
    expect(await shop.find({ match_all: {} })).toEqual(['1']);
  });

  test('a certificate of its own is trusted only when it is named', async () => {
    const [shop, key, cert] = [await Shop.open(), join(scratch(), 'key.pem'), join(scratch(), 'cert.pem')];
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
    execFileSync(need('openssl'), [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const proxy = await startProxy(({ forward }) => forward(), {
      tls: { key: readFileSync(key), cert: readFileSync(cert) },
    });
    const run = (env) => ingest(['-', '--to', shop.url(proxy)], { input: toLines([product('1')]), env });
    expect(await run()).toMatchObject({ status: 2, stderr: expect.stringContaining('INGEST_SEARCH_CA') });
    expect(await run({ INGEST_SEARCH_CA: cert })).toMatchObject({ status: 0 });
    expect(await shop.find({ match_all: {} })).toEqual(['1']);
  });
});
