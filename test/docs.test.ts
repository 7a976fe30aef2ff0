import { expect, test } from 'vitest';
import { launch, ROOT, runFeed } from './support/cli.js';
import { blocksOf, runScript } from './support/docs.js';

test.each(['README.md', 'docs/batch.md', 'docs/rejects.md'])('the commands in %s run', async (page) => {
  expect(blocksOf(page, 'sh')).not.toEqual([]);
  expect(await runScript(blocksOf(page, 'sh').join(''))).toMatchObject({ status: 0 });
});

test.each(blocksOf('docs/library.md', 'js'))('library example %# prints what its last comment says', async (code) => {
  const run = await launch(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT }).done;
  expect(run).toMatchObject({ status: 0, stdout: code.split('// ').at(-1) });
});

test("the README's document gives the README's record", async () => {
  const [document, record] = blocksOf('README.md', 'json');
  expect((await runFeed(document)).records[0]).toEqual(JSON.parse(record));
});
