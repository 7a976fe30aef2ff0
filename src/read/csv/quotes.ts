/** Chooses how a record's quotes are read where the standard reading would swallow rows or miss the header's columns. */
import type { RepairKind } from '../repairs.js';
import { filledWidth } from '../table/record.js';
import type { CsvScanner, Scan, Span } from './scanner.js';

/** After so many whole rows, an open quote is text, whether or not another one follows some day. */
const ENOUGH_ROWS = 20;

/** `undefined` where it takes more text to tell. */
type Reading = { scan: Scan; repair?: RepairKind } | undefined;

/** `width` is the header's, and `final` says that no more text follows. */
export function readRecord(scanner: CsvScanner, start: number, width: number, final: boolean): Reading {
  const { text, separator } = scanner;
  const scan = scanner.scan(start);
  const isUsual = !scan.span && !scan.strayQuote && scan.cells.length === width;
  if (isUsual || width < 2) return { scan };

  const isClean = (it: Scan): boolean => !it.unclosed && !it.strayQuote && isWhole(it, width);
  const written = text.slice(start, scan.unclosed ? scanner.find('\n', (scan.span as Span).closing) : scan.end);
  if (written.includes('\\"')) {
    const escaped = scanner.scan(start, 'escaped');
    const isBetter = isClean(escaped) && (!isClean(scan) || escaped.breaks < scan.breaks);
    if (isBetter) return { scan: escaped, repair: 'escaped quotes' };
    if (!final && !isClean(scan) && escaped.unclosed === 'ended') return undefined;
  }
  if (scan.span) return judgeSpan(scanner, start, scan, width, final);

  // Between tabs, a quote and an inch mark further on have swallowed cells.
  const cells = separator === '\t' && scan.cells.length < width ? written.split(separator, width + 1) : [];
  if (cells.length === width) return { scan: { ...scan, cells, strayQuote: false }, repair: 'stray quotes' };
  return { scan };
}

function isWhole(scan: Scan, width: number): boolean {
  return scan.cells.length >= width && filledWidth(scan) <= width;
}

/** If the lines that a quoted cell would span are each a whole row, they are rows. */
function judgeSpan(scanner: CsvScanner, start: number, scan: Scan, width: number, final: boolean): Reading {
  const { text } = scanner;
  const span = scan.span as Span;
  const first = scanner.scan(start, 'text');
  // A row has a separator after the quote, unless that stands in its last column.
  if (first.cells.length < Math.min(width, span.column + 2)) return { scan };

  const following: Scan[] = [];
  let at = first.end + 1;
  while (at <= span.closing && at < text.length && following.length < ENOUGH_ROWS) {
    const line = scanner.scan(at, 'text');
    if (line.end === text.length && !final) return undefined;
    // The quote that failed to close the cell may open one of several lines.
    const own = scan.unclosed === 'mismatched' && line.end >= span.closing ? scanner.scan(at) : line;
    if (own.unclosed === 'ended' && !final) return undefined;
    if (filledWidth(line) > 0) following.push(isWhole(own, width) ? own : line);
    at = line.end + 1;
  }
  const reachesEnd = span.closing === text.length && following.length < ENOUGH_ROWS;
  if (reachesEnd && !final) return undefined;
  // The last row of a feed that was cut off inside a cell has an open quote too.
  const mayBeCutOff = reachesEnd && following.length === 0 && (first.end === text.length || span.column >= width - 1);
  if (mayBeCutOff || isProse(scanner, start, span, at)) return { scan };

  const areRows =
    isWhole(first, width) && following.every((line) => isWhole(line, width) && resembles(line, first, span));
  if (areRows) return { scan: first, repair: 'stray quotes' };
  const isSuspect = following.some((line) => isWhole(line, width) || hasIdLike(line, first));
  return { scan, repair: isSuspect ? 'cells of several lines' : undefined };
}

/** In a sentence a space follows each comma and semicolon, as it does not between this feed's cells. */
function isProse({ text, separator }: CsvScanner, start: number, span: Span, end: number): boolean {
  if (!',;'.includes(separator) || text.slice(start, span.opening).endsWith(' ')) return false;
  const cell = text.slice(span.opening, Math.min(span.closing, end));
  return cell.includes(separator) && !(separator === ',' ? /,(?! )/ : /;(?! )/).test(cell);
}

/** Where the first line has its ids and prices, a row has a digit too, at least once. */
function resembles({ cells }: Scan, first: Scan, span: Span): boolean {
  const counterparts = cells.filter(
    (cell, column) => column !== span.column && cell.trim() !== '' && /\d/.test(first.cells[column] ?? ''),
  );
  return counterparts.length === 0 || counterparts.some((cell) => /\d/.test(cell));
}

function hasIdLike({ cells }: Scan, first: Scan): boolean {
  const shapeOf = (cell = ''): string => cell.replace(/\d+/g, '9');
  return cells.length > 2 && cells[0] !== '' && shapeOf(cells[0]) === shapeOf(first.cells[0]);
}
