/** A program written against the first release keeps working. Things may be added, and none may go. */
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch, product, ROOT, runFeed, scratch, variant, write } from '../support/cli.js';
import { readSurface } from './surface.mjs';

test('every released command, flag, variable, route, metric, export, code and job field is still there', async () => {
  const released = readFileSync(new URL('surface.txt', import.meta.url), 'utf8').match(/.+/g);
  const today = new Set(await readSurface(ROOT));
  expect(released.filter((line) => !today.has(line))).toEqual([]);
});

test('a program that uses the released types and options compiles and gives the same', async () => {
  const cwd = scratch();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/catalog-ingest'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(cwd, 'node_modules/@types'));
  cpSync(new URL('program.ts', import.meta.url), join(cwd, 'program.mts'));
  const flags = '--strict --skipLibCheck --module nodenext --types node'.split(' ');
  const compiled = await launch(join(ROOT, 'node_modules/.bin/tsc'), ['program.mts', ...flags], { cwd }).done;
  expect(compiled).toMatchObject({ status: 0, stdout: '' });

  const { stdout, stderr } = await launch(process.execPath, ['program.mjs'], { cwd }).done;
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    records: Array(2).fill(['mug_makaira-productgroup', 1299, true]),
    rejects: [[2, 'invalid-value']],
    counts: [2, 1, 1, 0, 0],
    findings: ['flag-defaulted', 'flag-defaulted', 'invalid-value'],
    written: '1970-01-01T00:00:00Z',
    refused: true,
  });
});

test('the released warnings keep their codes', async () => {
  const documents = [
    product('twice'),
    product('twice', { active: undefined, attributes: [{ id: 'size', value: ['S'] }], price: '1.299', stock: 'many' }),
    variant('untitled', 'twice', { title: undefined, insert: '2025-03-30 02:30:00' }),
  ];
  const pipeline = write(scratch(), 'map.yaml', 'fields: { id: nr, title: name, ean: code }\nskip: nr == 2\n');
  const runs = [
    await runFeed(documents, ['--on-invalid', 'drop', '--timezone', 'Europe/Berlin']),
    await runFeed(Buffer.from('id,title,price\na,Küche,1\nb,Bad\n', 'latin1'), ['--shop', '1'], 'feed.csv'),
    await runFeed(['{"nr":1,"name":"A"}', '{"nr":2,"name":"B"}'], ['--shop', '1', '--pipeline', pipeline]),
  ];
  const released = `duplicate-id field-dropped flag-defaulted title-inherited attributes-replaced could-be-thousands
    time-guessed encoding-guessed short-row row-skipped column-missing`;
  const found = runs.flatMap(({ report }) => report.findings.map(({ code }) => code));
  expect(released.split(/\s+/).filter((code) => !found.includes(code))).toEqual([]);
});
