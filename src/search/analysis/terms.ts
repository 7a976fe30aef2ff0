/**
 * The terms of the reference query: runs of letters and numbers, with each unit in one spelling. So `64GB` and
 * `64 Gigabyte` both give `64` and `gb`, and their pair `64gb`.
 */
import { filter, matching, replacing, type Stage } from './stage.js';

/** After a number, each of these spellings becomes the unit's own. */
const UNITS: Record<string, string> = {
  inch: 'inches|in|zoll',
  ft: 'feet|foot',
  yd: 'yards?',
  mm: 'millimet(?:er|re)s?',
  cm: '[cz]entimet(?:er|re)s?',
  m: 'met(?:er|re)s?',
  gal: 'gall?ons?',
  qt: 'quarts?',
  l: 'lit(?:er|re)s?|ltr',
  ml: 'millilit(?:er|re)s?',
  lb: 'lbs|pounds?',
  oz: 'ounces?',
  kg: 'kilo(?:gramm?)?s?',
  g: 'gramm?s?',
  v: 'volts?',
  w: 'watts?',
  amp: 'amperes?',
  hp: 'horse ?power',
  gb: 'gigabytes?',
  tb: 'terabytes?',
  cu: 'cubic',
  sq: 'square',
  pack: 'pk',
  piece: 'pcs?',
};
const SPELLINGS = Object.entries(UNITS).map(([unit, spellings]) => ({ unit, whole: new RegExp(`^(?:${spellings})$`) }));

/** The unit that the index has for `gallon` where a title says `5 Gallon`. Everyday words such as `foot` have none. */
export function unitOf(term: string): string | undefined {
  return /^(?:in|foot|feet|yards?|square)$/.test(term)
    ? undefined
    : SPELLINGS.find(({ whole }) => whole.test(term))?.unit;
}

const rewrite = (name: string, pattern: RegExp, replacement: string): Stage =>
  replacing('char_filter', name, pattern, replacement);

export function spellingStages(): Stage[] {
  return [
    rewrite('possessive', /['’´`]s(?<=\p{L}.s)(?!\p{L})/giu, 's'),
    rewrite('thousands', /[.,](?<=\d.)(\d{3})(?!\d)/g, '$1'),
    rewrite('decimal_comma', /,(?<=\d,)(?=\d)/g, '.'),
    rewrite('inch_mark', /(\d) ?(?:["”″]|'')/g, '$1inch '),
    rewrite('foot_mark', /(\d)['’′]/g, '$1ft '),
    rewrite('times', /(\d ?(?:(?:in|ft|cm|mm)\.? ?)?)(?:[x×*]|by)(?= ?\d)/giu, '$1 x '),
    ...Object.entries(UNITS).map(([unit, spellings]) =>
      rewrite(`unit_${unit}`, new RegExp(String.raw`(\d[ -]?)(?:${spellings})(?!\p{L})`, 'giu'), `$1${unit}`),
    ),
  ];
}

/** Chinese and Japanese have no spaces, so each character is a term, and pairs stand in for words. */
const UNSPACED = String.raw`[\u3040-\u9fff]`;
/** `3/4` is one number, but `32/34` is two sizes. */
const FRACTION = String.raw`\d?[13579]/(?:2|4|8|16|32|64)(?!\d)`;
const NUMBER = String.raw`\p{N}{1,40}(?:\.\d{1,40})?`;
const WORD = String.raw`[^\P{L}\u3040-\u9fff](?:[^\P{L}\u3040-\u9fff]|\p{M}){0,99}`;

export const termTokenizer = (): Stage =>
  matching('terms', new RegExp(`${WORD}|${FRACTION}|${NUMBER}|${UNSPACED}`, 'gu'));

/** A pair is written without its separator, unless that would make another number of it: `1 2` is not `12`. */
const NEEDLESS_SEPARATOR = /_(?:(?<!\d_)|(?!\d)|(?<=\d\d_)(?=\d\d))/g;

export const pairOf = (first: string, second: string): string => `${first}_${second}`.replace(NEEDLESS_SEPARATOR, '');

/** Adds each two neighbouring terms as one, so that `wifi` finds `Wi-Fi`. */
export const pairStages = (): Stage[] => [
  filter('pairs', undefined, { type: 'shingle', token_separator: '_' }),
  replacing('filter', 'pair_separator', NEEDLESS_SEPARATOR, ''),
];

/** English names the thing itself last, before any `with` or `for`: a `Ceiling Fan with Light Kit` is a fan. */
export const headStages = (): Stage[] => [
  rewrite('after_head', /(?: (?:with|w\/|for|featuring|including|includes|by|(?<!\d )in) | \(|, )[\s\S]*/giu, ''),
  matching('head', /(?<!\p{L})\p{L}{2,40}(?=\P{L}{0,40}$)/gu),
];
