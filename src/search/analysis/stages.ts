/** Each step of analysis twice, side by side: as the engine is told to do it, and as we do it without an engine. */
import { createRequire } from 'node:module';
import ascii from 'fold-to-ascii';
import type { Stemmer } from 'snowball-stemmers';
import type { AnalysisStep } from '../../fields/rules.js';
import type { Language } from './languages.js';
import { wordsOf } from './word-breaks.js';

export interface Stage {
  kind: 'char_filter' | 'tokenizer' | 'filter';
  name: string;
  /** Absent where the engine has it built in under that name. */
  definition?: object;
  /** Absent where only the engine can do it. */
  apply?: (text: string) => string | string[];
}

export const MIN_PART_LENGTH = 4;
export const MAX_PART_LENGTH = 30;

/** `pattern` must mean the same to Java. */
function replacing(kind: Stage['kind'], name: string, pattern: RegExp, replacement: string): Stage {
  const definition = { type: 'pattern_replace', pattern: pattern.source, replacement };
  return { kind, name, definition, apply: (text) => text.replace(pattern, replacement) };
}

/** `pattern` must mean the same to Java, and match no more than the engine takes as a term. */
function matching(name: string, pattern: RegExp): Stage {
  const definition = { type: 'pattern', pattern: pattern.source, group: 0 };
  return { kind: 'tokenizer', name, definition, apply: (text) => text.match(pattern) ?? [] };
}

function filter(name: string, apply: Stage['apply'], definition?: object): Stage {
  return { kind: 'filter', name, definition, apply };
}

const ACCENTS = { grave: '\u0300', acute: '\u0301', circ: '\u0302', tilde: '\u0303', uml: '\u0308', cedil: '\u0327' };

/** The entities of Latin-1's letters, by name and by number. */
function letterEntities(): Stage {
  const named = [...'aceinouACEINOU']
    .flatMap((base) => Object.entries(ACCENTS).map(([accent, mark]) => [base + accent, (base + mark).normalize()]))
    .filter(([, letter = '']) => letter.length === 1 && letter <= 'ÿ');
  const letters = new Map<string, string>();
  for (const [name, letter = ''] of [...named, ['szlig', 'ß']]) {
    letters.set(`&${name};`, letter).set(`&#${letter.charCodeAt(0)};`, letter);
  }
  return {
    kind: 'char_filter',
    name: 'letter_entities',
    definition: { type: 'mapping', mappings: Array.from(letters, (pair) => pair.join('=>')) },
    apply: (text) => text.replace(/&#?\w+;/g, (entity) => letters.get(entity) ?? entity),
  };
}

/** Letter by letter, as Java does: a final sigma and a dotted I are nothing special. */
const lowercase = (text: string): string => text.replaceAll('İ', 'i').replaceAll('Σ', 'σ').toLowerCase();

/** Java's white space, which has no non-breaking one. */
const isSpace = (char = ''): boolean =>
  /[^\S\u00a0\u2007\u202f\ufeff]/.test(char) || (char >= '\x1c' && char <= '\x1f');

function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (isSpace(text[start])) start++;
  while (end > start && isSpace(text[end - 1])) end--;
  return text.slice(start, end);
}

const withoutUmlauts = (word: string): string => word.replace(/(?<=[ao]|(?<![aeiouyqäöü])u)e/g, '');

function decompound(language: Language, ownWords: readonly string[]): Stage[] {
  const { code, umlauts, compoundParts = [], falseParts } = language;
  const spelledOut = (word: string): string =>
    word.replace(/[äöüß]/g, (char) => (char === 'ß' ? 'ss' : `${char.normalize('NFD')[0]}e`));
  const words = [...compoundParts, ...ownWords].map(lowercase);
  const parts = new Set(umlauts ? words.flatMap((word) => [word, spelledOut(word)]) : words);
  if (parts.size === 0) return [];
  const split = (word: string): string[] => {
    const found = [word];
    for (let start = 0; start + MIN_PART_LENGTH <= word.length; start++) {
      for (let end = start + MIN_PART_LENGTH; end <= Math.min(word.length, start + MAX_PART_LENGTH); end++) {
        if (parts.has(word.slice(start, end))) found.push(word.slice(start, end));
      }
    }
    return found;
  };
  const splitting = filter(`decompound_${code}`, split, {
    type: 'dictionary_decompounder',
    word_list: [...parts],
    min_subword_size: MIN_PART_LENGTH,
    max_subword_size: MAX_PART_LENGTH,
  });
  if (!falseParts) return [splitting];
  // An invisible mark keeps the part from being found. Folding removes it again.
  const places = falseParts.map((word) => `(?<=${word.replace('|', ')(?=')})`).join('|');
  return [replacing('filter', `false_parts_${code}`, new RegExp(places, 'g'), '\u034f'), splitting];
}

function stem({ code, name = '', stemmer, snowball }: Language): Stage[] {
  if (!stemmer) return [];
  let own: Stemmer | undefined;
  const apply = (word: string): string => {
    // The library is large, and a target never stems.
    own ??= createRequire(import.meta.url)('snowball-stemmers').newStemmer(name) as Stemmer;
    return own.stem(word);
  };
  return [filter(`stem_${code}`, snowball ? apply : undefined, { type: 'stemmer', language: stemmer })];
}

const STEPS: Record<AnalysisStep, (language: Language, ownWords: readonly string[]) => Stage[]> = {
  'strip-html': () => [
    letterEntities(),
    replacing('char_filter', 'markup', /<[/!]?[a-zA-Z-][^<>]*>|&#?[a-zA-Z0-9]{1,10};/g, ' '),
  ],
  words: ({ code, elision, script = [] }) => [
    // The tokenizer loses a text that ends in half an emoji, as one that a shop has cut short may.
    replacing('char_filter', 'half_characters', /\p{Cs}/gu, ' '),
    { kind: 'tokenizer', name: 'standard', apply: wordsOf },
    ...(elision ? [replacing('filter', 'articles', /^\p{L}{1,6}['’](?=\p{L}{2})/gu, '')] : []),
    ...script.map((it) => (typeof it === 'string' ? filter(it, undefined) : filter(`script_${code}`, undefined, it))),
  ],
  'split-numbers': () => [matching('split_numbers', /\p{L}[\p{L}\p{M}]{0,254}|\p{N}{1,255}/gu)],
  'split-everywhere': () => [
    matching(
      'split_everywhere',
      /\p{Lu}[\p{Lu}\p{M}]{0,127}[\p{Ll}\p{Lm}\p{Lo}\p{M}]{0,127}|\p{L}[\p{Ll}\p{Lm}\p{Lo}\p{M}]{0,254}|\p{N}{1,255}/gu,
    ),
  ],
  trim: () => [filter('trim', trim)],
  lowercase: () => [filter('lowercase', lowercase)],
  'stop-words': ({ code, name, stopWords }) => {
    if (name === undefined) return [];
    const apply = stopWords && ((word: string) => (stopWords.includes(word) ? [] : word));
    return [filter(`stop_${code}`, apply, { type: 'stop', stopwords: stopWords ?? `_${name}_` })];
  },
  decompound,
  fold: ({ umlauts }) => [
    replacing('filter', 'accent_marks', /[\u0300-\u036f\u00ad]/g, ''),
    ...(umlauts ? [filter('german_normalization', withoutUmlauts)] : []),
    filter('asciifolding', (word) => ascii.foldMaintaining(word)),
  ],
  stem,
};

/** `ownWords` are the user's parts of compound words. */
export function stagesOf(steps: readonly AnalysisStep[], language: Language, ownWords: readonly string[]): Stage[] {
  const stages = steps.flatMap((step) => STEPS[step](language, ownWords));
  return steps.includes('decompound') ? [...stages, filter('remove_duplicates', (word) => word)] : stages;
}
