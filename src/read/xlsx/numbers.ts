/** A workbook stores dates, times and article numbers as numbers. Only a cell's format says which one it is. */
import type { Archive } from '../unpack/zip.js';
import { readPart } from './parts.js';

/** A number stands for a count of digits, as in the format `00000`. */
export type NumberFormat = 'date' | 'time' | 'general' | number;

const SECONDS_A_DAY = 86_400;
/** The serial numbers of 1 January 1970 in the two calendars of Excel. */
const UNIX_EPOCH = { 1900: 25_569, 1904: 24_107 };
const LAST_SERIAL = 2_958_465;
/** All that Excel keeps of a number. Further digits in the file are noise of the binary form. */
const PRECISION = 15;

export type Calendar = keyof typeof UNIX_EPOCH;

/** The format of each cell style, by the style's index. */
export async function readNumberFormats(archive: Archive, path: string): Promise<NumberFormat[]> {
  const custom = new Map<number, NumberFormat>();
  const formats: NumberFormat[] = [];
  let list = '';
  await readPart(archive, path, {
    open(name, { numFmtId, formatCode = '' }) {
      const id = Number(numFmtId);
      if (name === 'numFmts' || name === 'cellXfs') list = name;
      else if (name === 'numFmt' && list === 'numFmts') custom.set(id, parseFormat(formatCode));
      else if (name === 'xf' && list === 'cellXfs') formats.push(custom.get(id) ?? builtInFormat(id));
    },
    close(name) {
      if (name === list) list = '';
    },
  });
  return formats;
}

function builtInFormat(id: number): NumberFormat {
  const isIn = (first: number, last: number): boolean => id >= first && id <= last;
  if (isIn(18, 21) || isIn(32, 33) || isIn(45, 47)) return 'time';
  return isIn(14, 22) || isIn(27, 36) || isIn(50, 58) ? 'date' : 'general';
}

function parseFormat(code: string): NumberFormat {
  if (/^0{2,40}$/.test(code)) return code.length;
  // Quoted text, escaped characters, colours and currencies may hold any letter.
  const symbols = code.slice(0, 255).replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard/gi, '');
  if (/[#?]|(?<![s.0])0/i.test(symbols)) return 'general';
  if (/[dy]/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'time';
  return /m/i.test(symbols) ? 'date' : 'general';
}

/** Text for a date, a time and a whole number, which may be a code. A number for a fraction. */
export function readNumber(stored: string, format: NumberFormat, calendar: Calendar): string | number {
  const number = Number(stored);
  if (!Number.isFinite(number)) return stored;
  if (format === 'date' || format === 'time') {
    if (number >= 0 && number < LAST_SERIAL + 1)
      return format === 'time' || number < 1 ? formatTime(number) : formatDate(number, calendar);
  }
  const digits = wholeDigits(stored, number);
  if (digits !== undefined) return typeof format === 'number' && number >= 0 ? digits.padStart(format, '0') : digits;
  const rounded = stored.length > PRECISION ? Number(number.toPrecision(PRECISION)) : number;
  return Number.isSafeInteger(rounded) ? String(rounded) : rounded;
}

/** From the text, because a double would round a long article number. */
function wholeDigits(stored: string, number: number): string | undefined {
  if (!Number.isInteger(number)) return undefined;
  if (Number.isSafeInteger(number)) return String(number);
  const [, whole = '', fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d*?)0*)?(?:E\+?(\d+))?$/i.exec(stored) ?? [];
  return whole === '' ? stored : whole + fraction.padEnd(Number(exponent), '0').slice(0, Number(exponent));
}

function formatDate(serial: number, calendar: Calendar): string {
  // Excel counts a 29 February 1900 that never was.
  const days = serial - UNIX_EPOCH[calendar] + Number(calendar === 1900 && serial < 60);
  const iso = new Date(Math.round(days * SECONDS_A_DAY) * 1000).toISOString();
  return iso.replace(/T00:00:00\.000Z|\.000Z/, '').replace('T', ' ');
}

function formatTime(days: number): string {
  const seconds = Math.round(days * SECONDS_A_DAY);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(part).padStart(2, '0')).join(':');
}
