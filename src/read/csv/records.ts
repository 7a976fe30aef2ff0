/**
 * Cuts CSV text into records. Not with csv-parse, which is several times slower and cannot tell a stray quote, which
 * costs one row, from an unclosed one, after which no row can be trusted. The tests hold the two against each other.
 */

export interface CsvRecord {
  line: number;
  raw: string;
  cells: string[];
  /** Text follows the closing quote of a cell. The cell is given as it was written. */
  strayQuote: boolean;
}

export interface CsvCut {
  records: CsvRecord[];
  /** The start of a record that is not complete yet, and its line. */
  rest: string;
  restLine: number;
  /** The line of a quote that is never closed, or not closed within the text so far. */
  openQuote?: number;
  /** The open quote met one that cannot be its partner, so more text will not help. */
  broken?: boolean;
}

const [QUOTE, SPACE, LF] = [0x22, 0x20, 0x0a];

/** `final` says that no more text follows. */
export function cutRecords(
  text: string,
  separator: string,
  firstLine: number,
  final: boolean,
  most = Infinity,
): CsvCut {
  const records: CsvRecord[] = [];
  const mark = separator.charCodeAt(0);
  const { length } = text;
  const find = (char: string, from: number): number => {
    const found = text.indexOf(char, from);
    return found < 0 ? length : found;
  };
  const afterSpaces = (from: number): number => {
    let at = from;
    while (text.charCodeAt(at) === SPACE) at++;
    return at;
  };
  let [start, startLine, nextMark] = [0, firstLine, -1];
  const cut = (state?: Partial<CsvCut>): CsvCut => ({
    records,
    rest: text.slice(start),
    restLine: startLine,
    ...state,
  });

  while (start < length && records.length < most) {
    const cells: string[] = [];
    let [at, line, lineEnd, strayQuote] = [start, startLine, find('\n', start), false];
    const cellEnd = (from: number): number => {
      if (nextMark < from) nextMark = find(separator, from);
      return Math.min(nextMark, lineEnd);
    };
    do {
      const opening = afterSpaces(at);
      let end: number;
      if (text.charCodeAt(opening) === QUOTE) {
        const openQuote = line;
        let closing = find('"', opening + 1);
        while (text.charCodeAt(closing + 1) === QUOTE) closing = find('"', closing + 2);
        if (closing === length) return cut({ openQuote });
        for (; lineEnd < closing; line++) lineEnd = find('\n', lineEnd + 1);
        end = afterSpaces(closing + 1);
        if (end === length || text.charCodeAt(end) === mark || text.charCodeAt(end) === LF) {
          cells.push(text.slice(opening + 1, closing).replaceAll('""', '"'));
        } else if (line > openQuote) {
          return cut({ openQuote, broken: true });
        } else {
          strayQuote = true;
          end = cellEnd(end);
          cells.push(text.slice(at, end));
        }
      } else {
        end = cellEnd(at);
        cells.push(text.slice(at, end));
      }
      at = end + 1;
    } while (at <= lineEnd);
    if (lineEnd === length && !final) break;
    records.push({ line: startLine, raw: text.slice(start, lineEnd), cells, strayQuote });
    start = at;
    startLine = line + 1;
  }
  return cut();
}
