/** What users stored with the first release opens whole. These tests use the command and HTTP alone, as users do. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { changesIn, openQueue } from '../queue/consumer.js';
import { fromLines, ingest, NOW, product, variant, write } from '../support/cli.js';
import { exported, startServer, startWorker, until } from '../support/services.js';
import { releasedFeeds, releasedFolder, releasedRedis, toldAbout } from './fixtures.js';

const MAIN_CATALOGUE = 'instance=live&language=de';
const linesOf = (text) => fromLines(text, String);
const parsed = (lines) => lines.map((line) => JSON.parse(line));
const logAfter = (told, position, query = MAIN_CATALOGUE) =>
  parsed(told.logs[query]).filter(({ sequence }) => sequence > position);
const endOf = (told, query) => logAfter(told, 0, query).at(-1).sequence;

/** Changes in short: `-` marks a removal, and a pseudo variant goes by its product. */
const named = (changes) =>
  changes
    .map(({ id, deleted, join_field }) => {
      const name = /^[\da-f]{32}$/.test(id) ? `${join_field.parent.split('_')[0]}/pseudo` : id;
      return deleted ? `-${name}` : name;
    })
    .sort();

/** Each call gives the changes since the call before, and the first those since the release. */
function follow(server, told, query = MAIN_CATALOGUE) {
  let since = endOf(told, query);
  return async () => {
    const { changes, next } = (await server.call('GET', `/v1/changes?since=${since}&${query}`)).body;
    since = next;
    return named(changes);
  };
}

const STATES = {
  folder: async () => releasedFolder(),
  redis: async () => {
    const { url } = await releasedRedis();
    await startWorker(url);
    return url;
  },
};

describe.each(Object.keys(STATES))('the %s of the first release', (kind) => {
  const told = toldAbout(kind);

  async function open() {
    const [state, cwd] = [await STATES[kind](), releasedFeeds()];
    async function run(line, status = 0) {
      const done = await ingest([...line.split(' '), '--state', state], { cwd });
      expect(done.status, done.stderr).toBe(status);
      return done.stdout;
    }
    return { state, cwd, run, send: async (line, status) => fromLines(await run(`${line} --now ${NOW}`, status)) };
  }

  test('has the same records, sequences, rejects, imports and counts', async () => {
    const { state, run } = await open();
    expect(linesOf(await run('export'))).toEqual(told.records);
    expect(parsed(linesOf(await run('rejects list')))).toMatchObject(parsed(told.rejects));

    const { call } = await startServer(state);
    for (const [query, log] of Object.entries(told.logs)) {
      expect((await call('GET', `/v1/changes?${query}`)).text).toContain(`[${log.join(',')}]`);
    }
    expect((await call('GET', '/v1/rejects')).body).toMatchObject({ total: 4, rejects: parsed(told.rejects) });
    expect((await call('GET', `/v1/imports/${told.import.id}`)).body).toMatchObject(told.import);
    expect(linesOf((await call('GET', '/metrics')).text)).toEqual(expect.arrayContaining(told.gauges));
  });

  test('sends its output and its target only what each has yet to receive', async () => {
    const { cwd, send } = await open();
    // The feed is the one that the release stored, so it adds no change. Only the ERP's bad row comes again.
    const resend = (flags = '') => send(`erp.csv --pipeline erp.yaml${flags}`, 1);
    expect(await resend()).toEqual(logAfter(told, told.positions.output));
    const delivered = (await resend(' --to -')).map(({ _catalogue, ...change }) => change);
    expect(delivered).toEqual(logAfter(told, told.positions.target));

    write(cwd, 'erp.csv', readFileSync(join(cwd, 'erp.csv'), 'utf8').replace('24,00', '25,00'));
    expect(await resend()).toMatchObject([{ id: '0412', title: 'Schal', price: 25, sequence: endOf(told) + 1 }]);
  });

  test('takes the next full import: unchanged documents stay quiet, and those that it does not name go', async () => {
    const { send } = await open();
    const changes = await send('shop.ndjson --shop 1 --full --force');
    const fresh = changes.filter(({ sequence }) => sequence > endOf(told));
    const gone = ['-0410', '-0411', '-0412', '-1', '-2', '-3', '-pan', '-pan/pseudo'];
    expect(named(fresh)).toEqual([...gone, 'coat', 'hat', 'hat-s', 'shirt', 'shirt-m', 'vase', 'vase/pseudo']);
  });

  test('replays its rejects, with a mended pipeline too', async () => {
    const { state, cwd, run } = await open();
    write(cwd, 'erp.yaml', readFileSync(join(cwd, 'erp.yaml'), 'utf8').replace('Preis', 'Listenpreis'));
    await run('rejects replay --locale de', 1);
    const server = await startServer(state);
    expect(await server.record('sofa_makaira-productgroup')).toMatchObject({ price: 1.299 });
    expect(await server.record('0520_makaira-productgroup')).toMatchObject({ title: 'Decke', price: 45 });
    expect(await server.record('jug_makaira-productgroup')).toMatchObject({ price: 20 });
    const left = async () => (await server.call('GET', '/v1/rejects')).body.rejects.map(({ id }) => id);
    expect(await left()).toEqual(['jug', undefined]);
    await server.send([product('jug')]);
    expect(await left()).toEqual([undefined]);
  });

  test('goes on with its revisions, families, boost ranges and open rebuild', async () => {
    const server = await startServer((await open()).state);
    const changed = follow(server, told);
    const push = async (source_identifier, source_revision, data) => {
      const body = { source_identifier, items: [{ source_revision, data }] };
      return (await server.call('PUT', '/persistence/revisions?wait=true', body)).body.stale;
    };
    expect(await push('erp', 9, product('pan'))).toBe(1);
    expect(await push('shop', 499, product('pan'))).toBe(1);
    expect(await push('erp', 6, product('vase'))).toBe(1);
    expect(await changed()).toEqual([]);
    expect(await push('erp', 11, product('pan'))).toBe(0);
    expect(await changed()).toEqual(['pan', 'pan/pseudo']);

    const send = async (...documents) => (await server.send(documents)) && changed();
    const deletion = (id, type = 'product') => ({ id, type, delete: true });
    expect(await send(product('boot'), product('hat'))).toEqual(['boot', 'boot-42', 'hat', 'hat-s']);
    expect(await send(variant('mug-red', 'mug'))).toEqual(expect.arrayContaining(['-mug/pseudo', 'mug-red']));
    expect((await server.call('GET', '/v1/records/mug_makaira-productgroup')).text).toContain(':9007199254740993,');
    expect(await send(deletion('coat'))).toEqual(['-coat', '-coat-l', '-shirt-m']);
    expect(await send(deletion('shirt-s', 'variant'))).toEqual(['-shirt-s', 'shirt', 'shirt/pseudo']);
    expect(await send(deletion('3', 'variant'))).toEqual(['-3', '1']);
    expect(await server.record('1_makaira-productgroup')).toMatchObject({ price: 20, attributes: [{ value: ['S'] }] });

    // The same sales give the same score only against the same range.
    await server.send([product('cap', { soldamount: 30 })]);
    const score = parsed(told.records).find(({ id }) => id === 'mug').mak_boost_norm_sold;
    expect(score).toBeGreaterThan(0);
    expect(await server.record('cap_makaira-productgroup')).toMatchObject({ mak_boost_norm_sold: score });

    // The release saw the cup after the rebuild, and the plate and the bowl only before it.
    const inEnglish = follow(server, told, 'instance=live&language=en');
    await server.send([product('plate', { title: 'plate' })], 'language=en');
    expect((await server.call('POST', '/persistence/revisions/switch?language=en&wait=true')).body.swept).toBe(1);
    expect(await inEnglish()).toEqual(['-bowl', '-bowl/pseudo']);
  });
});

describe('what the first release left undone', () => {
  test('documents that a killed run stored get their records', async () => {
    const state = releasedFolder('folder-killed');
    const run = await ingest(['erp.csv', '--pipeline', 'erp.yaml', '--state', state], { cwd: releasedFeeds() });
    const fresh = fromLines(run.stdout).filter(({ sequence }) => sequence > endOf(toldAbout('folder')));
    expect(named(fresh)).toEqual(expect.arrayContaining(['coat', 'lamp', 'lamp-red']));
    expect((await exported(state)).find(({ id }) => id === 'coat')).toMatchObject({ price: 99 });
  });

  test("a killed worker's job and the waiting jobs run in their order, and the queue gets only what is new", async () => {
    const [told, redis] = [toldAbout('redis'), await releasedRedis('redis-killed')];
    const queue = openQueue(redis, 'records');
    const before = await changesIn(queue);
    await startWorker(redis.url, ['--lock', '2', '--to', 'bullmq:records']);
    const server = await startServer(redis.url);
    await until(async () => /^ingest_backlog_jobs 0/m.test((await server.call('GET', '/metrics')).text));

    const { imports } = toldAbout('redis-killed');
    const outcomes = await Promise.all(imports.map(async (id) => (await server.call('GET', `/v1/imports/${id}`)).body));
    expect(outcomes).toMatchObject([
      { state: 'done', accepted: 3, stale: 1 },
      { state: 'done', swept: 2 },
      { state: 'done', accepted: 2, source: 'pim' },
    ]);
    const records = await exported(redis.url);
    const prices = Object.fromEntries(records.map(({ id, price }) => [id, price]));
    expect(prices).toMatchObject({ pan: 31, wok: 40.5, pot: 2, coat: 99 });
    expect(Object.keys(prices)).toEqual(expect.arrayContaining(['lamp', 'lamp-red', 'boot', 'boot-42']));

    const sent = await until(async () => {
      const jobs = (await queue.getWaiting()).filter(({ data }) => data.instance === 'live' && data.language === 'de');
      const changes = parsed(jobs.flatMap(({ data }) => data.changes));
      return changes.at(-1).sequence >= records.at(-1).sequence && changes.slice(before.length);
    });
    expect(sent.filter(({ sequence }) => sequence <= told.positions.target)).toEqual([]);
    expect(sent).toEqual(expect.arrayContaining(records.filter(({ sequence }) => sequence > told.positions.target)));
  });
});
