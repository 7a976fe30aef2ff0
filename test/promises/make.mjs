// Makes stored/ and surface.txt with a built release: node test/promises/make.mjs PATH-OF-THE-RELEASE
// Those files stand for what users have, so a failing test is never a reason to make them again.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { dumpRedis } from './redis-json.mjs';
import { readSurface } from './surface.mjs';

assert(process.argv[2], 'Name the folder of a built release.');
const release = resolve(process.argv[2]);
const main = join(release, 'dist/cli/main.js');
const { Queue } = createRequire(main)('bullmq');
const { Redis } = createRequire(main)('ioredis');
const save = (name, content) => writeFileSync(new URL(name, import.meta.url), content);
const saveJson = (name, value) => save(`stored/${name}.json`, `${JSON.stringify(value, null, 1)}\n`);

const cwd = mkdtempSync(join(tmpdir(), 'ingest-release-'));
cpSync(new URL('feeds', import.meta.url), cwd, { recursive: true });
const children = [];
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(cwd, { recursive: true, force: true });
});

function ingest(line, status = 0) {
  const run = spawnSync(process.execPath, [main, ...line.split(' ')], { cwd, encoding: 'utf8' });
  assert.equal(run.status, status, `${line}: ${run.stderr}`);
  return run.stdout.split('\n').filter(Boolean);
}

async function until(check) {
  for (let round = 0; !(await check()); round++, await sleep(50)) assert(round < 1200, `Waited in vain: ${check}`);
}

async function start(command, args, ready) {
  const child = spawn(command, args, { cwd });
  children.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await until(() => output.includes(ready));
  const closed = once(child, 'close');
  return { child, output, stop: (signal) => child.kill(signal) && closed };
}

const startIngest = (line, ready) => start(process.execPath, [main, ...line.split(' ')], ready);

async function serve(state) {
  const server = await startIngest(`serve --state ${state} --port 0`, '"listening"');
  const [url] = /http:\/\/[\d.:]+/.exec(server.output);
  async function call(method, path, body) {
    const headers = body && { 'content-type': 'application/json' };
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    assert(response.ok, `${path}: ${await response.clone().text()}`);
    return path === '/metrics' ? response.text() : response.json();
  }
  return { ...server, call };
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

const product = (id, fields) => ({ id, type: 'product', shop: '1', title: id, active: true, onstock: true, ...fields });
const LAMP = [
  product('lamp'),
  product('lamp-red', { type: 'variant', parent: 'lamp' }),
  product('coat', { price: 99 }),
];

/** Plays a shop's history, and gives what the release says about the result. */
async function playHistory(state, queueTarget = '') {
  const run = (line, status) => ingest(`${line} --state ${state} --now 2026-01-01T00:00:00Z`, status);
  const lastSequence = (lines) => JSON.parse(lines.at(-1)).sequence;
  const positions = { target: lastSequence(run(`shop.ndjson --shop 1 --full --to - --to /dev/null${queueTarget}`)) };
  run('woocommerce.csv --pipeline woocommerce');
  positions.output = lastSequence(run('erp.csv --pipeline erp.yaml', 1));
  run('rejects.ndjson --shop 1', 1);

  const { call, stop } = await serve(state);
  const post = (path, body, query = '') => call('POST', `${path}?wait=true&${query}`, body);
  const push = (sender, ...items) =>
    call('PUT', '/persistence/revisions?wait=true', { source_identifier: sender, items });
  const pushed = await push(
    'erp',
    { source_revision: 10, data: product('pan', { price: 30 }) },
    { source_revision: 7, delete: true, data: { id: 'vase', type: 'product' } },
  );
  await push('shop', { source_revision: 500, data: product('pan', { price: 31 }) });
  await call('DELETE', '/v1/documents/product/hat?wait=true');
  const size = [{ id: 'size', value: 'M' }];
  await post('/v1/documents', product('shirt-m', { type: 'variant', parent: 'coat', attributeStr: size }));
  await post('/v1/documents', [product('cup'), product('plate'), product('bowl')], 'language=en');
  await post('/v1/documents', product('mug', { price: 1 }), 'instance=staging');
  for (const query of ['', 'language=en', 'instance=staging']) await post('/v1/rerank', undefined, query);
  await post('/persistence/revisions/rebuild', undefined, 'language=en');
  await post('/v1/documents', product('cup'), 'language=en');
  const told = {
    positions,
    import: await call('GET', `/v1/imports/${pushed.import}`),
    gauges: (await call('GET', '/metrics')).match(/^ingest_(records|waiting|stored|open|target)\w*{.*/gm).sort(),
  };
  await stop();

  told.rejects = ingest(`rejects list --state ${state}`);
  told.records = ingest(`export --state ${state}`);
  told.logs = {};
  for (const query of ['instance=live&language=de', 'instance=live&language=en', 'instance=staging&language=de']) {
    const flags = query.replace(/(\w+)=/g, '--$1 ').replace('&', ' ');
    told.logs[query] = ingest(`export --state ${state} --since 0 ${flags}`);
  }
  return told;
}

async function makeFolders() {
  const data = () => readFileSync(join(cwd, 'state/data.mdb'));
  const told = await playHistory('state');
  saveJson('folder.told', told);
  save('stored/folder.mdb.gz', gzipSync(data()));

  // The batch job assembles at the end of its feed. This one is killed while it waits for more.
  const { child, stop } = await startIngest('- --state state --format json', '');
  const lines = LAMP.map((document) => `${JSON.stringify(document)}\n`).join('');
  child.stdin.on('error', () => {}).write(lines.repeat(5000));
  await until(() => data().includes('lamp-red'));
  await sleep(2000);
  await stop('SIGKILL');
  assert.deepEqual(ingest('export --state state'), told.records);
  save('stored/folder-killed.mdb.gz', gzipSync(data()));
}

async function makeRedis() {
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  await start('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--appendonly', 'yes'], 'Ready to accept');
  const url = `redis://127.0.0.1:${port}`;
  const redis = new Redis(url);
  let worker = await startIngest(`worker --state ${url}`, '"working"');
  const told = await playHistory(url, ' --to bullmq:records');
  await worker.stop();
  saveJson('redis.told', told);
  saveJson('redis', await dumpRedis(redis));

  // This worker has stored its job's documents, and is killed as it sends the first of their records.
  let killed;
  const proxy = createServer((client) => {
    const server = connect(port, '127.0.0.1');
    server.pipe(client.on('error', () => {}));
    client.on('data', (bytes) => {
      if (bytes.includes('makairaImport')) killed ??= worker.stop('SIGKILL');
      if (!killed) server.write(bytes);
    });
  });
  worker = await startIngest(`worker --state redis://127.0.0.1:${await listen(proxy)}`, '"working"');
  const { call, stop } = await serve(url);
  await call('POST', '/v1/documents', LAMP);
  await until(() => killed);
  await killed;

  // No worker runs, so these jobs wait.
  const imports = [
    await call('PUT', '/persistence/revisions', {
      source_identifier: 'erp',
      items: [
        { source_revision: 9, data: product('pan', { price: 1 }) },
        { source_revision: 11, data: product('wok', { price: '40,50' }) },
        { data: product('pot', { price: 1 }) },
      ],
    }),
    await call('POST', '/persistence/revisions/switch?language=en'),
  ].map((answer) => answer.import);
  const documents = [product('pot', { price: 2 }), JSON.stringify(product('boot'))];
  const job = await new Queue('ingest', { connection: redis }).add('documents', { documents, source: 'pim' });
  await stop();
  assert.deepEqual(ingest(`export --state ${url}`), told.records);
  saveJson('redis-killed.told', { imports: [...imports, job.id] });
  saveJson('redis-killed', await dumpRedis(redis));
}

await makeFolders();
await makeRedis();
save('surface.txt', `${(await readSurface(release)).join('\n')}\n`);
process.exit();
