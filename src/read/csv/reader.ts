import { UserError } from '../../common/user-error.js';
import type { ErrorCode, Problem, WarningCode } from '../../documents/findings.js';
import { LIMITS } from '../../documents/limits.js';
import type { JsonObject } from '../../json/exact.js';
import type { DecodeOptions } from '../decode.js';
import { piecesOf } from '../pieces.js';
import type { Text } from '../read-feed.js';
import { addValue, type Layout, type Row, type Rows } from '../row.js';
import { detectCsvLayout } from './layout.js';
import { type CsvRecord, cutRecords } from './records.js';

const STRAY_QUOTE: Problem<ErrorCode> = {
  code: 'invalid-row',
  message: 'Text follows the closing quote of a cell. Quote the whole cell, and write each quote inside it twice.',
};
/** How spreadsheets are told to keep leading zeros. */
const TEXT_FORMULA = /^="([^"]*)"$/;

export async function* readCsv(
  text: Text,
  options: Layout & DecodeOptions,
  expected: ReadonlySet<string>,
): AsyncGenerator<Rows> {
  const { source } = text;
  const { separator, headerRow } = detectCsvLayout(text.head, options, expected);
  let table: Table | undefined;
  for await (const [records, unterminated] of recordsOf(text, separator)) {
    const rows: Row[] = [];
    for (const record of records) {
      if (record.line < headerRow || record.cells.every((cell) => cell.trim() === '')) continue;
      if (!table) table = new Table(record, separator, source, options);
      else if (record.raw !== table.headerText) rows.push(table.rowOf(record, unterminated));
    }
    if (table) yield { header: table.header, rows };
  }
}

/** The last batch holds the record that no line break ends, if there is one. */
async function* recordsOf(
  { source, blocks }: Text,
  separator: string,
): AsyncGenerator<[records: CsvRecord[], unterminated: boolean]> {
  let [rest, restLine] = ['', 1];
  const cut = (more: string, final: boolean): CsvRecord[] => {
    const found = cutRecords(rest + more, separator, restLine, final);
    ({ rest, restLine } = found);
    const tooLong = rest.length > LIMITS.documentBytes;
    if (found.openQuote !== undefined && (final || found.broken || tooLong)) {
      throw new UserError(
        `${source}:${found.openQuote}: a quote opens here and is not closed, so the rows from here on cannot be told apart. Close it and write quotes inside a cell twice, or transfer the feed again if it is cut off.`,
      );
    }
    if (!tooLong) return found.records;
    throw new UserError(
      `${source}:${restLine}: the row takes more than ${LIMITS.documentBytes / 2 ** 20} MiB. Check that this is CSV.`,
    );
  };
  for await (const piece of piecesOf(blocks, () => rest.length)) yield [cut(piece, false), false];
  yield [cut('', true), true];
}

class Table {
  readonly header: NonNullable<Rows['header']>;
  readonly headerText: string;
  /** Rows start as copies of this, so that they all have one shape. */
  private readonly blank: JsonObject;
  /** Up to the last column that has a name. */
  private readonly width: number;
  private trimsRows = false;

  constructor(
    { line, cells, raw }: CsvRecord,
    private readonly separator: string,
    private readonly source: string,
    private readonly options: DecodeOptions,
  ) {
    this.width = cells.findLastIndex((cell) => cell.trim() !== '') + 1;
    const names = cells.slice(0, this.width).map((cell, index) => cell.trim() || `column ${index + 1}`);
    this.header = { line, names };
    this.headerText = raw;
    this.blank = Object.fromEntries(names.map((name) => [name, null]));
  }

  rowOf(record: CsvRecord, unterminated: boolean): Row {
    const { line, raw, cells } = record;
    const values = { ...this.blank };
    for (let index = 0; index < Math.min(cells.length, this.width); index++) {
      const cell = (cells[index] as string).trim();
      const value = cell.startsWith('=') ? cell.replace(TEXT_FORMULA, '$1') : cell;
      if (value !== '' && value !== 'NULL') addValue(values, this.header.names[index] as string, value);
    }
    const error = this.errorIn(record);
    if (error) return { line, raw, values, errors: [error] };
    if (cells.length < this.width) this.noteShortRow(record, unterminated);
    return { line, raw, values };
  }

  private errorIn({ cells, strayQuote }: CsvRecord): Problem<ErrorCode> | undefined {
    // Tab-separated files are mostly written without any quoting.
    if (strayQuote && (this.separator !== '\t' || cells.length < this.width)) return STRAY_QUOTE;
    if (cells.length <= this.width || cells.slice(this.width).every((cell) => cell.trim() === '')) return undefined;
    const message = `${this.counts(cells)} Put cells that hold ${JSON.stringify(this.separator)} in quotes.`;
    return { code: 'invalid-row', message };
  }

  /** Some programs leave out empty cells at the end of a row. In the last row alone, it means that the rest is lost. */
  private noteShortRow({ line, cells }: CsvRecord, unterminated: boolean): void {
    if (unterminated && !this.trimsRows) {
      throw new UserError(
        `${this.source}:${line}: the feed ends in the middle of a row, so it is cut off. ${this.counts(cells)} Transfer it again, or end the row with a line break if it is whole.`,
      );
    }
    this.trimsRows = true;
    const warning: Problem<WarningCode> = {
      code: 'short-row',
      message: `${this.counts(cells)} The last ones were taken as empty. Check it for a lost separator or a line break outside quotes.`,
    };
    this.options.onWarning?.({ source: this.source, line }, warning);
  }

  private counts(cells: string[]): string {
    return `The header has ${this.width} columns and this row has ${cells.length}.`;
  }
}
