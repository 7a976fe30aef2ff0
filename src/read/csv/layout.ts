/** Finds the separator and the header in the start of a CSV feed. */

import { foldName, type Layout } from '../row.js';
import { type CsvRecord, cutRecords } from './records.js';

const SEPARATORS = [',', ';', '\t', '|'];
const RECORDS_TRIED = 60;
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t]*$/im;
const COMMENT = /^# +\p{L}/u;
/** What stands in cells and hardly ever in a header: numbers, dates and addresses. */
const DATA = /^[\d\s.,:/€$%+-]+$|^https?:/;

interface Candidate {
  separator: string;
  headerRow: number;
  /** Compared in order. */
  merits: number[];
}

/** `expected` holds the folded names of columns that the caller hopes for: a line with these is surely the header. */
export function detectCsvLayout(
  head: string,
  given: Layout,
  expected: ReadonlySet<string>,
): { separator: string; headerRow: number } {
  const named = given.separator ?? SEPARATOR_LINE.exec(head.split('\n', 5).join('\n'))?.[1];
  const candidates = (named === undefined ? SEPARATORS : [named]).map((separator): Candidate => {
    const most = RECORDS_TRIED + (given.headerRow ?? 0);
    const records = cutRecords(head, separator, 1, true, most).records.filter(
      (record) =>
        filled(record).length > 0 && record.line >= (given.headerRow ?? 0) && !SEPARATOR_LINE.test(record.raw),
    );
    const known = (record: CsvRecord): number =>
      new Set(
        filled(record)
          .map(foldName)
          .filter((name) => expected.has(name)),
      ).size;
    const header = given.headerRow === undefined ? headerAmong(records, known) : records[0];
    if (!header) return { separator, headerRow: given.headerRow ?? 1, merits: [0, 0, 0, 0, 0] };
    const width = header.cells.length;
    const body = records.slice(records.indexOf(header));
    const fitting = body.filter(
      ({ cells, strayQuote }) => cells.length === width && (!strayQuote || separator === '\t'),
    ).length;
    const merits = [known(header), Number(width > 1), Math.round((4 * fitting) / records.length), -header.line, width];
    return { separator, headerRow: given.headerRow ?? header.line, merits };
  });
  const better = (a: Candidate, b: Candidate): number =>
    b.merits.map((merit, index) => merit - (a.merits[index] as number)).find(Boolean) ?? 0;
  return candidates.sort(better)[0] as Candidate;
}

function filled({ cells }: CsvRecord): string[] {
  return cells.map((cell) => cell.trim()).filter(Boolean);
}

/** Titles and notes above the header fill fewer cells than it does, or hold a date or a number. */
function headerAmong(records: CsvRecord[], known: (record: CsvRecord) => number): CsvRecord | undefined {
  const mostKnown = Math.max(...records.map(known));
  if (mostKnown > 1) return records.find((record) => known(record) === mostKnown);
  const widths = records.map((record) => filled(record).length).sort((a, b) => a - b);
  const usual = widths[Math.floor(widths.length * 0.75)] ?? 0;
  const wide = records.filter((record) => filled(record).length > usual * 0.6 && !COMMENT.test(record.raw)).slice(0, 2);
  const data = wide.map((record) => filled(record).filter((cell) => DATA.test(cell)).length);
  const [first, second] = wide;
  const firstIsTitle = first && second && data[1] === 0 && (data[0] !== 0 || first.cells.length < second.cells.length);
  return firstIsTitle && filled(first).length < filled(second).length ? second : first;
}
