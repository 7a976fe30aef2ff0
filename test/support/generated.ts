/** Files that are made from the code. A test fails while one is stale, and `npm run generate` rewrites it. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { z } from 'zod';
import { ROOT } from './cli.js';

export function expectSchema(name, schema, io = 'input') {
  const text = `${JSON.stringify(z.toJSONSchema(schema, { io }), null, 2)}\n`;
  return expect(text).toMatchFileSnapshot(join(ROOT, 'schemas', `${name}.schema.json`));
}

/** Each section of the page stands between `<!-- generated: NAME -->` and `<!-- end -->`. */
export function expectSections(page, sections) {
  const found = [];
  const text = readFileSync(join(ROOT, page), 'utf8').replace(
    /<!-- generated: (\S+) -->\n.*?<!-- end -->/gs,
    (_, name) => {
      found.push(name);
      return `<!-- generated: ${name} -->\n${sections[name]}\n<!-- end -->`;
    },
  );
  expect(found.sort()).toEqual(Object.keys(sections).sort());
  return expect(text).toMatchFileSnapshot(join(ROOT, page));
}

export const code = (text) => `\`${text}\``;

export function table(head, rows) {
  const line = (cells) => `| ${cells.map((cell) => String(cell ?? '').replaceAll('|', '\\|')).join(' | ')} |`;
  return [line(head), `|${'---|'.repeat(head.length)}`, ...rows.map(line)].join('\n');
}
