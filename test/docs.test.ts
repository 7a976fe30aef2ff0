import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, ROOT, runFeed } from './support/cli.js';
import { blocksOf, runScript } from './support/docs.js';
import { need } from './support/install.js';
import { freePort, startRedis, startWorker, until, whenReady } from './support/services.js';

// The commands of docs/search.md need a search node, so the engine suite runs them.
const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md') && page !== 'docs/search.md' && blocksOf(page, 'sh').length > 0,
);

/** A page's `sh` blocks as one script, whose server and Redis listen on free ports. */
async function scriptOf(page) {
  const script = blocksOf(page, 'sh').join('');
  expect(script, 'Only docs/search.md has a search node. Use a `console` block.').not.toContain(':9200');
  for (const program of ['curl', 'redis-server']) if (script.includes(program)) need(program);
  const ports = { 8080: await freePort(), 6379: await freePort() };
  // A worker that is asked to stop after its Redis has gone would wait for it.
  const killJobs = `trap 'kill -9 $(jobs -p) 2>/dev/null || true' EXIT\n`;
  return (
    killJobs + script.replaceAll('ingest serve', '$& --port 8080').replace(/\b(8080|6379)\b/g, (port) => ports[port])
  );
}

/** Matches the output that a `text` block shows. White space does not count, and `…` is a gap within a line. */
function patternOf(shown) {
  const literal = (text) => [...text.replace(/\s/g, '')].map((it) => it.replace(/\W/, '\\$&')).join('\\s*');
  const withGaps = (text) => text.split('…').map(literal).join('.*?');
  // An ellipsis on a line of its own stands for any number of lines.
  return new RegExp(shown.split(/^…$/m).map(withGaps).join('[^]*?'));
}

async function runPage(page) {
  const { status, stdout, stderr } = await runScript(await scriptOf(page));
  expect(status, stderr).toBe(0);
  for (const shown of blocksOf(page, 'text')) {
    const output = `${stdout}\n${stderr}`;
    expect.soft(patternOf(shown).test(output), `The page shows\n${shown}\nbut got\n${output}`).toBe(true);
  }
}

const FIRST_PAGES = ['README.md', 'docs/tutorial.md'];
for (const page of PAGES) {
  const tags = FIRST_PAGES.includes(page) ? [] : ['slow'];
  test(`the commands in ${page} run, and print what the page shows`, { tags }, () => runPage(page));
}

test.each(blocksOf('docs/library.md', 'js'))('library example %# prints what its last comment says', async (code) => {
  const run = await launch(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT }).done;
  expect(run).toMatchObject({ status: 0, stdout: code.split('// ').at(-1) });
});

test("the README's document gives the README's record", async () => {
  const [document, record] = blocksOf('README.md', 'json');
  expect((await runFeed(document)).records[0]).toEqual(JSON.parse(record));
});

test('the finished pipeline in the manual is the sample', () => {
  expect(blocksOf('docs/pipelines.md', 'yaml')).toContain(readFileSync(join(ROOT, 'samples/exports/erp.yaml'), 'utf8'));
});

test("the manual's BullMQ producer reaches its consumer", async () => {
  const { url, port } = await startRedis();
  await startWorker(url, ['--to', 'bullmq:records']);
  const [producer, consumer] = blocksOf('docs/redis.md', 'js').map((code) =>
    launch(process.execPath, ['--input-type=module', '--eval', code.replace('6379', port)], { cwd: ROOT }),
  );
  expect(await producer.done).toMatchObject({ status: 0 });
  await whenReady(consumer, 'live/de: store cap_makaira-productgroup\n');
  await until(() => consumer.output.stdout.includes('live/de: store cap-red_makaira-product\n'));
});
