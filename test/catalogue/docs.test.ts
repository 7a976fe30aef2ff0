import { expect, test } from 'vitest';
import { launch, ROOT } from '../support/cli.js';
import { blocksOf, runScript } from '../support/docs.js';
import { need } from '../support/install.js';
import { freePort, startRedis, startWorker, until, whenReady } from '../support/services.js';

async function run(page, more = '', port = undefined) {
  const script = blocksOf(page, 'sh').join('') + more;
  const result = await runScript(script.replaceAll(/8080|6379/g, port), { INGEST_PORT: port });
  expect(result.status, result.stderr).toBe(0);
  return result;
}

test('the push endpoint, from the start to a first record', async () => {
  need('curl');
  const { stdout } = await run('docs/serve.md', '', await freePort());
  expect(stdout).toContain('"attributes":[{"id":"color","value":["Blue"]}]');
  expect(stdout).toMatch(/"changes":.*"attributes":\[\].*"deleted":true.*"isPseudo":true/);
  expect(stdout).toContain('"accepted":17,"rejected":0');
});

test('the stored catalogue', async () => {
  const { stderr } = await run('docs/catalogue.md', 'test $(wc -l < changes.ndjson) = 2');
  expect(stderr).toContain('2 changes. Go on with --since 22.');
  expect(stderr).toMatch(/Replayed \d+ rejects: [1-9]\d* accepted/);
});

test('full imports', async () => {
  const { stderr } = await run('docs/full-imports.md');
  expect(stderr).toContain(blocksOf('docs/full-imports.md', 'text')[0]);
  expect(stderr).toContain('The full import deleted 15 documents');
});

test('a worker and the batch job', async () => {
  need('redis-server');
  const script = blocksOf('docs/queue.md', 'sh')[0].replaceAll('6379', await freePort());
  // Without its Redis the worker would take its time to stop.
  const { status, stdout } = await runScript(`${script}wc -l < changes.ndjson\nkill %2\nwait %2`);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/\b20\n/)]);
});

test('a plain BullMQ producer and consumer', async () => {
  const { url, port } = await startRedis();
  await startWorker(url, ['--to', 'bullmq:records']);
  const [producer, consumer] = blocksOf('docs/queue.md', 'js').map((code) =>
    launch(process.execPath, ['--input-type=module', '--eval', code.replace('6379', port)], { cwd: ROOT }),
  );
  expect(await producer.done).toMatchObject({ status: 0 });
  await whenReady(consumer, 'live/de: store cap_makaira-productgroup\n');
  await until(() => consumer.output.stdout.includes('live/de: store cap-red_makaira-product\n'));
});
