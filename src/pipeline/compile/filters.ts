/** The filters that say what shops mean by their exports. Presets, drafts and users' pipelines share them. */
import { decodeHTMLStrict } from 'entities/decode';
import { CastWarning, type Conventions } from '../../fields/cast.js';
import { castPrice, readDecimal } from '../../fields/numbers.js';
import { isObject, isScalar, type Json, type JsonObject } from '../../json/exact.js';
import { isWithin } from './periods.js';
import { listOf, present, stepInto, textOf } from './scope.js';

type Operand = Json | undefined;
export type ShopFilter = (value: Operand, ...operands: Operand[]) => Operand;

export function shopFilters(conventions: Conventions): Record<string, ShopFilter> {
  return {
    on_sale: (sale, regular, now, start, end) =>
      isReduced(present(sale), present(regular), conventions) && isWithin(now, start, end, conventions),
    between: (now, start, end) => isWithin(now, start, end, conventions),
    round_up: (stock) => roundUp(stock, conventions),
    categories: (paths, separator) => categoriesOf(paths, String(separator ?? '>')),
    by_position: (list, member) => sortByPosition(listOf(present(list)), String(member ?? 'position')),
    in_language: (element, name, language) => textsIn(stepInto(element, String(name)), String(language)),
    pairs: (text, separator) => (typeof text === 'string' ? pairsIn(text, String(separator ?? ',')) : undefined),
    union: (...lists) => [...new Set(lists.flatMap(valuesOf))],
    without: (list, unwanted) => valuesOf(list).filter((value) => value !== unwanted),
    whole_number: eachText((text) => text.replace(/^(-?\d+)\.0$/, '$1')),
    strip_apostrophe: (value) => (typeof value === 'string' ? value.replace(/^'/, '') : value),
    unquote: eachText(unquote),
    plain_text: eachText((text) => decodeEntities(unquote(text))),
    line_breaks: eachText((text) => unquote(text).replace(/\\\\n|\\n/g, (found) => (found === '\\n' ? '\n' : '\\n'))),
  };
}

const valuesOf = (list: Operand): Json[] => listOf(textOf(list)).filter((value) => present(value) !== undefined);

function eachText(change: (text: string) => string): ShopFilter {
  const one = (value: Json): Json => (typeof value === 'string' ? change(value) : value);
  return (value) => (Array.isArray(value) ? value.map(one) : value && one(value));
}

/** Exporters put an apostrophe before whatever a spreadsheet would take for a formula. */
const unquote = (text: string): string => (text.startsWith("'") ? text.replace(/^'(?=[-+=@])/, '') : text);
const decodeEntities = (text: string): string => (text.includes('&') ? decodeHTMLStrict(text) : text);

/** A sale price that is no number counts as reduced, so that its field refuses it under the name of its column. */
function isReduced(sale: Operand, regular: Operand, conventions: Conventions): boolean {
  if (sale === undefined) return false;
  // Only the whole column can settle `1.299`, so here either reading will do.
  return (conventions.decimalSeparator ? [conventions.decimalSeparator] : ['.', ',']).some((decimalSeparator) => {
    const [reduced, full] = [sale, regular].map((price) => amountOf(price, { ...conventions, decimalSeparator }));
    return reduced === undefined || (reduced > 0 && (full === undefined || reduced < full));
  });
}

function amountOf(price: Operand, conventions: Conventions): number | undefined {
  if (price === undefined || price === null || !isScalar(price)) return undefined;
  const cast = castPrice(price, conventions);
  const amount = cast instanceof CastWarning ? cast.value : cast;
  return typeof amount === 'number' ? amount : undefined;
}

/** Whatever is no fraction stays as it is, for its field to cast or to refuse. */
function roundUp(stock: Operand, conventions: Conventions): Operand {
  if (stock === undefined || stock === null || !isScalar(stock)) return stock;
  const decimal = readDecimal(stock, conventions, false);
  return typeof decimal === 'string' && /[.,]/.test(String(stock)) ? Math.ceil(Number(decimal)) + 0 : stock;
}

const BARE_ID = /^(?:\d+|[\da-f]{32})$/;

/** The entries of `category`: the paths themselves, and then their ancestors, the nearest first. */
function categoriesOf(paths: Operand, separator: string): JsonObject[] {
  const own: JsonObject[] = [];
  const ancestors: JsonObject[] = [];
  for (const path of valuesOf(paths)) {
    // An object stays one, so that the field refuses it.
    if (path === null || !isScalar(path)) return [{ catid: path }];
    const [entry, ...above] = lineageOf(String(path).trim(), separator);
    if (entry) own.push(entry);
    ancestors.push(...above);
  }
  const seen = new Set<string>();
  return [...own, ...ancestors].filter(({ path }) => {
    const key = String(path).replaceAll(' ', '');
    return !seen.has(key) && seen.add(key);
  });
}

/** The id of a category is its path as the feed writes it. A backslash keeps a separator in a name. */
function lineageOf(path: string, separator: string): JsonObject[] {
  if (BARE_ID.test(path)) return [{ catid: path, path }];
  const marks = separator === '>' ? ['>', '&gt;'] : [separator];
  const lineage: JsonObject[] = [];
  let start = 0;
  for (let end = 0; end <= path.length && lineage.length < MAX_LEVELS; end++) {
    const mark = end === path.length ? '' : marks.find((it) => path.startsWith(it, end) && path[end - 1] !== '\\');
    if (mark === undefined) continue;
    const name = path.slice(start, end).trim();
    const catid = path.slice(0, end).trim();
    const title = decodeEntities(unquote(name)).replaceAll(`\\${separator}`, () => separator);
    if (name !== '') lineage.unshift({ catid, path: decodeEntities(unquote(catid)), title });
    start = end + mark.length;
  }
  return lineage;
}

/** Each level repeats the path before it, so a cell of nothing but separators must not be followed to its end. */
const MAX_LEVELS = 32;

/** Elements without a position follow the others, in their order. */
function sortByPosition(list: Json[], member: string): Json[] {
  const positionOf = (element: Json): number => {
    const position = Number(present(textOf(stepInto(element, member))));
    return Number.isNaN(position) ? Number.MAX_SAFE_INTEGER : position;
  };
  return list.length < 2 ? list : list.toSorted((a, b) => positionOf(a) - positionOf(b));
}

/** Of XML elements with `lang`, or objects with `locale`, the texts in the language; else in none, or in the first. */
function textsIn(elements: Operand, language: string): Json[] {
  const texts = listOf(elements).flatMap((element) => {
    const object = isObject(element) ? element : {};
    const tag = object['@lang'] ?? object['@xml:lang'] ?? object.locale;
    const text = present(object.locale === undefined ? textOf(element) : (object.data ?? object.value));
    return text === undefined ? [] : [{ text, code: typeof tag === 'string' ? languageCode(tag) : undefined }];
  });
  const codes = texts.map(({ code }) => code);
  const wanted = languageCode(language);
  const chosen = codes.includes(wanted) ? wanted : codes.includes(undefined) ? undefined : codes[0];
  return texts.filter(({ code }) => code === chosen).map(({ text }) => text);
}

const languageCodes = new Map<string, string>();

/** `deu`, `ger` and `de-AT` are all `de`. */
function languageCode(tag: string): string {
  const [first = ''] = tag.toLowerCase().split(/[-_]/);
  if (!/^[a-z]{3}$/.test(first)) return first;
  const code = languageCodes.get(first) ?? new Intl.Locale(first).language;
  languageCodes.set(first, code);
  return code;
}

/** `a=1,b=2` as `{name, value}`. A separator that no `name=` follows, or that stands in quotes, is part of a value. */
function pairsIn(text: string, separator: string): JsonObject[] {
  const pairs: { name: string; value: string }[] = [];
  let quoted = false;
  for (const piece of text.split(separator)) {
    const [start, name] = (quoted ? null : /^\s*([\w-]+)=/.exec(piece)) ?? [];
    const last = pairs.at(-1);
    if (start && name) pairs.push({ name, value: piece.slice(start.length) });
    else if (last) last.value += separator + piece;
    const hasOddQuotes = piece.split('"').length % 2 === 0;
    if (hasOddQuotes && (quoted || piece[start?.length ?? -1] === '"')) quoted = !quoted;
  }
  const unwrap = (value: string): string =>
    /^".*"$/s.test(value) ? value.slice(1, -1).replaceAll('"|"', '|').replaceAll('""', '"') : value;
  return pairs.map(({ name, value }) => ({ name, value: unwrap(value.trim()) }));
}
