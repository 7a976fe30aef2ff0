/** What the columns of a sample hold. */
import { CastError, castBool, conventionsOf } from '../../fields/cast.js';
import { castDate } from '../../fields/dates.js';
import { castInt, castPrice } from '../../fields/numbers.js';
import { isObject, isScalar, type Json, type JsonObject, type Scalar } from '../../json/exact.js';
import { listOf, present, textOf } from '../compile/scope.js';
import { orderIn, separatorIn } from '../run/column-formats.js';

export type Kind = 'empty' | 'objects' | 'flag' | 'whole' | 'number' | 'date' | 'code' | 'address' | 'text' | 'prose';

export interface Profile {
  /** A column, or a path into the row. */
  name: string;
  /** Its value in each row. */
  cells: (Json | undefined)[];
  /** The values, with lists taken apart. */
  values: Json[];
  filled: number;
  distinct: number;
  isList: boolean;
  kind: Kind;
  /** A value that has two readings, where no other in the column settles it. */
  doubtful?: string;
  /** In a column that is mostly numbers, a value that is none. */
  stray?: Json;
}

const DEEPEST = 3;
const MAX_COLUMNS = 500;
const ANY = conventionsOf();

export function profileColumns(rows: JsonObject[]): Profile[] {
  const columns = new Map<string, (Json | undefined)[]>();
  const add = (object: JsonObject, index: number, path: string[]): void => {
    for (const [key, sent] of Object.entries(object)) {
      const value = present(textOf(sent));
      const name = [...path, key].join('.');
      const descends =
        isObject(value) && path.length < DEEPEST && !Object.keys(value).some((it) => /\.|^\d+$/.test(it));
      if (descends) add(value, index, [...path, key]);
      else if (columns.has(name) || columns.size < MAX_COLUMNS) {
        const cells = columns.get(name) ?? Array(rows.length).fill(undefined);
        cells[index] = value;
        columns.set(name, cells);
      }
    }
  };
  for (const [index, row] of rows.entries()) add(row, index, []);
  return Array.from(columns, ([name, cells]) => profileOf(name, cells)).filter(
    ({ name, kind }) => kind !== 'empty' || ![...columns.keys()].some((other) => other.startsWith(`${name}.`)),
  );
}

function profileOf(name: string, cells: (Json | undefined)[]): Profile {
  const given = cells.filter((cell) => cell !== undefined);
  const values = given.flatMap(listOf).filter((value) => value !== null);
  const profile = {
    ...{ name, cells, values, filled: given.length, isList: given.some(Array.isArray) },
    distinct: new Set(given.map((cell) => JSON.stringify(cell))).size,
  };
  if (values.length === 0) return { ...profile, kind: 'empty' };
  if (!values.every(isScalar)) return { ...profile, kind: 'objects' };
  const kind = kindOf(values);
  const others = values.filter((value) => !isNumber(value));
  const readings = kind === 'date' ? orderIn : separatorIn;
  const texts =
    kind === 'date' || others.length * 2 < values.length ? values.filter((it) => typeof it === 'string') : [];
  const settling = new Set(texts.map(readings).filter((reading) => reading && reading !== 'either'));
  return {
    ...profile,
    kind,
    doubtful: settling.size === 1 ? undefined : texts.find((text) => readings(text) === 'either'),
    stray: kind !== 'code' && others.length * 5 <= values.length ? others[0] : undefined,
  };
}

const accepts = (result: unknown): boolean => !(result instanceof CastError) || result.code === 'ambiguous-value';

/** `12E3` is more likely an article number than twelve thousand. */
export function isNumber(value: Json): boolean {
  if (value === null || !isScalar(value)) return false;
  return !(typeof value === 'string' && /\de[+-]?\d/i.test(value)) && accepts(castPrice(value, ANY));
}

function kindOf(values: Scalar[]): Kind {
  const texts = values.map(String);
  const all = (pattern: RegExp): boolean => texts.every((text) => pattern.test(text));
  // A column of nothing but `N` or `NO` may be a size or a country.
  const isSure = new Set(texts).size > 1 || all(/^(?:\w{3,}|ja)$/i);
  if (isSure && all(/^\D/) && values.every((value) => accepts(castBool(value, ANY)))) return 'flag';
  if (values.every(isNumber)) {
    if (values.some((value) => typeof value === 'string' && /^(?:0\d|\+|\d{12,}$)/.test(value))) return 'code';
    if (all(/^-?\d+$/)) return values.every((value) => accepts(castInt(value, ANY))) ? 'whole' : 'code';
    return 'number';
  }
  if (
    all(/^(?!\d{4}-(?:w|\d{3})).*\d{4}/i) &&
    values.every((value) => !isNumber(value) && accepts(castDate(value, ANY)))
  )
    return 'date';
  if (all(/^(?:https?:)?\/\S*$/)) return 'address';
  if (all(/^(?=.*\d)\S+$/) && !texts.some((text) => /^\d+[.,]\d+$/.test(text))) return 'code';
  return texts.reduce((sum, text) => sum + text.length, 0) > 150 * texts.length ? 'prose' : 'text';
}
