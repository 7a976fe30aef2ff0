import { Help } from 'commander';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { ERROR_CODES, rejectSchema, WARNING_CODES } from '../../src/documents/findings.js';
import { LIMITS } from '../../src/documents/limits.js';
import { STANDARD_FIELDS, SUFFIXES } from '../../src/fields/rules.js';
import { documentSchema, recordSchema } from '../../src/records/schemas.js';
import { code, expectSchema, expectSections, table } from '../support/generated.js';

test('schemas', async () => {
  await expectSchema('document', documentSchema);
  await expectSchema('record', recordSchema);
  await expectSchema('reject', rejectSchema);
});

test('the tables of fields', async () => {
  const describe = ({ type, shape }) =>
    ({
      'one-or-list': `${type.name}, or a list of it`,
      attributes: `attribute entries of ${type.name}`,
      categories: 'category entries',
      groups: 'customer groups',
    })[shape] ?? type.name;
  const byType = new Map();
  for (const [name, field] of Object.entries(STANDARD_FIELDS)) {
    byType.set(describe(field), [...(byType.get(describe(field)) ?? []), code(name)]);
  }
  await expectSections('docs/fields.md', {
    standard: table(
      ['Type', 'Fields'],
      [...byType].map(([type, names]) => [type, names.join(', ')]),
    ),
    suffixes: table(
      ['Suffix', 'Type', 'JSON in the record', 'In the index'],
      Object.entries(SUFFIXES).map(([suffix, type]) => [code(suffix), type.name, type.json, type.index]),
    ),
  });
});

test('the tables of codes and limits', async () => {
  const codes = (all) =>
    table(
      ['Code', 'Meaning'],
      Object.entries(all).map(([name, meaning]) => [code(name), meaning]),
    );
  await expectSections('docs/rejects.md', {
    errors: codes(ERROR_CODES),
    warnings: codes(WARNING_CODES),
    limits: table(
      ['What', 'At most'],
      [
        ['A document', `${LIMITS.documentBytes / 2 ** 20} MiB`],
        ['Levels of nesting', LIMITS.depth],
        ['An `es_id`', `${LIMITS.esIdBytes} bytes`],
        ['Attribute entries of a document, after splitting', LIMITS.attributeEntries],
        ['A request to the server, unpacked', `${LIMITS.requestBytes / 2 ** 20} MiB`],
      ],
    ),
  });
});

test('the reference of commands', async () => {
  const help = new Help();
  const withChildren = (command) => [command, ...command.commands.flatMap(withChildren)];
  const told = new Map();
  const sections = withChildren(createProgram()).map((command) => {
    const usage = help.commandUsage(command).split('\n')[0].replace(' [options]', '');
    const rows = command.options.map((it) => [code(it.flags), help.optionDescription(it).replaceAll('"', '`')]);
    const known = rows.filter((row) => told.has(String(row)));
    const own = rows.filter((row) => !told.has(String(row)));
    for (const row of own) told.set(String(row), usage);
    expect(command.description()).not.toBe('');
    return [
      `### ${code(usage)}`,
      command
        .description()
        .replace(/^./, (it) => it.toUpperCase())
        .replace(/\.?$/, '.'),
      own.length > 0 && table(['Option', 'Meaning'], own),
      known.length > 0 && `As above: ${known.map(([flags]) => code(/--[\w-]+/.exec(flags)[0])).join(', ')}.`,
    ].filter(Boolean);
  });
  await expectSections('docs/commands.md', { commands: sections.flat().join('\n\n') });
});
