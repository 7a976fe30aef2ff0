/** Cuts CSV text into records, piece by piece. */
import type { Repairs } from '../repairs.js';
import { filledWidth, type TableRecord } from '../table/record.js';
import { readRecord } from './quotes.js';
import { CsvScanner } from './scanner.js';

export interface CsvCut {
  records: TableRecord[];
  /** The start of a record that is not complete yet, and its line. */
  rest: string;
  restLine: number;
  /** The line of a quote that is never closed, or not closed within the text so far. */
  openQuote?: number;
  /** The open quote met one that cannot be its partner, so more text will not help. */
  broken?: boolean;
}

interface CutOptions {
  maxRecords?: number;
  /** Quotes are mended below the header, by its width. While it is still sought, the record before stands in. */
  header?: { line: number; width: number } | 'previous';
  repairs?: Repairs;
}

/** `final` says that no more text follows. */
export function cutRecords(
  text: string,
  separator: string,
  firstLine: number,
  final: boolean,
  { maxRecords = Infinity, header, repairs }: CutOptions = {},
): CsvCut {
  const scanner = new CsvScanner(text, separator);
  const records: TableRecord[] = [];
  let start = 0;
  let line = firstLine;
  const cut = (state?: Partial<CsvCut>): CsvCut => ({ records, rest: text.slice(start), restLine: line, ...state });
  const expectedWidth = (): number => {
    if (header === 'previous') return filledWidth(records.at(-1) ?? { cells: [] });
    return header && line > header.line ? header.width : 0;
  };

  for (let filled = 0; start < text.length && filled < maxRecords; ) {
    const reading = readRecord(scanner, start, expectedWidth(), final);
    if (!reading) return cut({ openQuote: line });
    const { cells, end, breaks, strayQuote, tooWide, unclosed } = reading.scan;
    if (unclosed) return cut({ openQuote: line + breaks, broken: unclosed === 'mismatched' });
    const unterminated = end === text.length;
    if (unterminated && !final) break;
    const record = { line, raw: text.slice(start, end), cells, strayQuote, tooWide, unterminated };
    if (reading.repair) repairs?.note(reading.repair, line, record.raw);
    const isFilled = filledWidth(record) > 0;
    // One empty record stands for a run of them.
    if (isFilled || !records.at(-1) || filledWidth(records.at(-1) as TableRecord) > 0) records.push(record);
    if (isFilled) filled++;
    start = end + 1;
    line += breaks + 1;
  }
  return cut();
}
