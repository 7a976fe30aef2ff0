import { expect, test } from 'vitest';
import { blocksOf, runScript } from '../support/docs.js';

test('the commands of docs/report.md write both forms', async () => {
  const script = `${blocksOf('docs/report.md', 'sh')[0]}\ngrep -q '<h1' report.html\ngrep -q '"fields"' report.json`;
  expect(await runScript(script)).toMatchObject({ status: 0 });
});

test('the commands of docs/filter.md print what it shows', async () => {
  const script = `${blocksOf('docs/filter.md', 'sh').join('')}\ncat blue.ndjson`;
  const { status, stdout, stderr } = await runScript(script);
  expect([status, stderr, JSON.parse(stdout).id]).toEqual([0, blocksOf('docs/filter.md', 'console')[0], 'jacket']);
});
