// Installs the package outside the checkout, from its tarball and from its git URL, and uses it as a user would.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createWriteStream, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { documents, writeFeed } from '../bench/make-feed.mjs';

const root = process.cwd();
const folder = mkdtempSync(join(tmpdir(), 'ingest-package-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });

const CONSUMER = `import { assemble, ingest, normalize, type Report } from 'catalog-ingest';
const result = normalize({ id: 1, type: 'product', title: 'T' }, { shop: '1' });
const count: number = result.outcome === 'document' ? assemble(result.document).length : 0;
const report: Report = await ingest('../feed.ndjson', { threads: 2 });
// @ts-expect-error: it would pass if the types did not resolve
const wrong: string = report.read;
console.log(count, wrong);
`;

await writeFeed(createWriteStream(join(folder, 'feed.ndjson')), documents(20_000, { shuffled: true }));
const tarball = run(root, 'npm', 'pack', '--silent', '--pack-destination', folder).trim().split('\n').at(-1);

for (const [name, source] of Object.entries({ tarball: join(folder, tarball), git: `git+${pathToFileURL(root)}` })) {
  const cwd = join(folder, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
  run(cwd, 'npm', 'install', '--no-audit', '--no-fund', '--loglevel=error', source, '@types/node@20');
  const ingest = (...args) => run(cwd, join(cwd, 'node_modules/.bin/ingest'), ...args, '--quiet');

  ingest('../feed.ndjson', '--threads', '2', '--out', 'out.ndjson');
  assert.match(readFileSync(join(cwd, 'out.ndjson'), 'utf8'), /"sequence":20872}\n$/);
  const shopify = 'node_modules/catalog-ingest/samples/exports/shopify.csv';
  assert.match(ingest(shopify, '--pipeline', 'shopify', '--state', 'state'), /makaira-productgroup/);

  writeFileSync(join(cwd, 'consumer.ts'), CONSUMER);
  run(cwd, join(root, 'node_modules/.bin/tsc'), 'consumer.ts', '--strict', '--module', 'nodenext', '--types', 'node');
  assert.equal(run(cwd, process.execPath, 'consumer.js'), '2 20000\n');
  console.log(`Installed from the ${name}: the command, its threads, the presets, the store and the types work.`);
}
