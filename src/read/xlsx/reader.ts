import type { Text } from '../open-text.js';
import type { Layout, Rows } from '../row.js';
import { findHeader, RECORDS_TRIED, twoHeaders } from '../table/header.js';
import type { Sheet } from '../table/record.js';
import { readTable } from '../table/table.js';

export function readSheetRows(
  text: Text,
  sheet: Sheet,
  given: Layout,
  expected: ReadonlySet<string>,
): AsyncGenerator<Rows> {
  const header = findHeader(sheet.head.slice(0, RECORDS_TRIED + (given.headerRow ?? 0)), expected, given.headerRow);
  if (header?.rival) throw twoHeaders(text.source, header.record, header.rival);
  return readTable(text, sheet.batches, { headerRow: header?.record.line ?? given.headerRow ?? 1 });
}
