import { test } from 'vitest';
import { filterSchema } from '../../src/filter/schema.js';
import { ADVICE_CODES } from '../../src/report/advice.js';
import { expectSchema, expectSections, table } from '../support/generated.js';

test('the schema of filter files is current', () => expectSchema('filter', filterSchema));

test('the table of advice is current', () => {
  const rows = Object.entries(ADVICE_CODES).map(([code, meaning]) => [`\`${code}\``, meaning]);
  return expectSections('docs/report.md', { advice: table(['Code', 'Meaning'], rows) });
});
