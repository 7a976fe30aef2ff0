/** What differs between languages. */
import { ENGLISH_COMPOUND_PARTS, ENGLISH_FALSE_PARTS, ENGLISH_SHORT_PARTS } from './english-compounds.js';
import {
  GERMAN_COMPOUND_PARTS,
  GERMAN_FALSE_PARTS,
  GERMAN_SHORT_PARTS,
  MORE_GERMAN_FALSE_PARTS,
  MORE_GERMAN_PARTS,
} from './german-compounds.js';

export interface Language {
  /** Names its analyzers in an index. */
  code: string;
  /** The engine's name for it, and so for its stop words. Absent where the engine knows nothing of it. */
  name?: string;
  /** The engine's name for its stemmer. */
  stemmer?: string;
  /** Whether that is the Snowball stemmer, which we can run too. */
  snowball?: boolean;
  /** In place of the engine's. */
  stopWords?: string[];
  compoundParts?: string[];
  /** Words that only seem to hold a part, with a bar inside that part. */
  falseParts?: string[];
  /** Further parts and false parts, for the reference query alone. */
  moreParts?: string[];
  moreFalseParts?: string[];
  /** Parts of two or three letters. */
  shortParts?: string[];
  /** Whether any two nouns may be written as one word. */
  compounding?: boolean;
  /** In a title, these lead from the product itself to what it fits or comes with. */
  detailWords?: string[];
  /** The numbers from one upwards, in words. */
  numerals?: string[];
  /** Whether a product's title ends in the noun that says what the product is. */
  headLast?: boolean;
  /** Whether `ae` is `ä`. */
  umlauts?: boolean;
  /** Whether articles cling to their noun, as in `l'eau`. */
  elision?: boolean;
  /** The engine's filters that unify its script. */
  script?: (string | object)[];
}

// Negations are not among them: "ohne Zucker" is another product than "mit Zucker".
const GERMAN_STOP_WORDS = `aber als also am an auch auf aus bei beim bin bis bist da damit dann das dass daß dem den denn
  der des dich die dies diese diesem diesen dieser dieses dir doch du durch ein eine einem einen einer eines er es fuer
  für haben hat hier ich ihm ihn ihnen ihr ihre ihrem ihren ihrer ihres im in ins ist kann können man mich mir mit nach
  noch nun ob oder sehr sein seine seinem seinen seiner sich sie sind so sowie um und uns unser unsere vom von vor war
  waren was weil wenn werden wie wir wird wurde zu zum zur`;
const ENGLISH_STOP_WORDS = `a an and are as at be been but by for from had has have if in into is it its of on or our so
  such than that the their then there these they this those to was we were which will with you your`;

const snowball = (name: string, more?: Partial<Language>): Omit<Language, 'code'> => ({
  name,
  stemmer: name,
  snowball: true,
  ...more,
});
const builtIn = (name: string, ...script: (string | object)[]): Omit<Language, 'code'> => ({
  name,
  stemmer: name,
  script,
});

export const LANGUAGES: Readonly<Record<string, Omit<Language, 'code'>>> = {
  de: snowball('german', {
    stopWords: GERMAN_STOP_WORDS.split(/\s+/),
    compoundParts: GERMAN_COMPOUND_PARTS,
    falseParts: GERMAN_FALSE_PARTS,
    moreParts: MORE_GERMAN_PARTS,
    moreFalseParts: MORE_GERMAN_FALSE_PARTS,
    shortParts: GERMAN_SHORT_PARTS,
    detailWords: ['für', 'fuer', 'mit', 'inkl\\.', 'inklusive', 'passend'],
    numerals: 'eins zwei drei vier fünf sechs sieben acht neun zehn elf zwölf'.split(' '),
    compounding: true,
    umlauts: true,
  }),
  en: snowball('english', {
    stemmer: 'porter2',
    stopWords: ENGLISH_STOP_WORDS.split(/\s+/),
    moreParts: ENGLISH_COMPOUND_PARTS,
    moreFalseParts: ENGLISH_FALSE_PARTS,
    shortParts: ENGLISH_SHORT_PARTS,
    detailWords: ['for', 'with', 'w/', 'fits', 'featuring', 'including', 'includes'],
    numerals: 'one two three four five six seven eight nine ten eleven twelve'.split(' '),
    headLast: true,
  }),
  ar: builtIn('arabic', 'decimal_digit', 'arabic_normalization'),
  bg: builtIn('bulgarian'),
  bn: builtIn('bengali', 'decimal_digit', 'indic_normalization', 'bengali_normalization'),
  ca: snowball('catalan', { elision: true }),
  ckb: builtIn('sorani', 'decimal_digit', 'sorani_normalization'),
  cs: builtIn('czech'),
  da: snowball('danish', { compounding: true }),
  el: builtIn('greek', { type: 'lowercase', language: 'greek' }),
  es: snowball('spanish'),
  et: builtIn('estonian'),
  eu: snowball('basque'),
  fa: { name: 'persian', script: ['decimal_digit', 'arabic_normalization', 'persian_normalization'] },
  fi: snowball('finnish', { compounding: true }),
  fr: snowball('french', { elision: true }),
  ga: snowball('irish', { elision: true }),
  gl: builtIn('galician'),
  hi: builtIn('hindi', 'decimal_digit', 'indic_normalization', 'hindi_normalization'),
  hu: snowball('hungarian', { compounding: true }),
  hy: snowball('armenian'),
  id: builtIn('indonesian'),
  it: snowball('italian', { elision: true }),
  lt: builtIn('lithuanian'),
  lv: builtIn('latvian'),
  nb: snowball('norwegian', { compounding: true }),
  nl: snowball('dutch', { compounding: true }),
  nn: snowball('norwegian', { compounding: true }),
  no: snowball('norwegian', { compounding: true }),
  pt: snowball('portuguese'),
  'pt-br': builtIn('brazilian'),
  ro: snowball('romanian'),
  ru: snowball('russian'),
  sv: snowball('swedish', { compounding: true }),
  tr: snowball('turkish'),
};

/** For a tag such as `de`, `en-US` or `pt_BR`, or a name such as `german`. Any other has no stemmer or stop words. */
export function languageOf(tag: string): Language {
  const lower = tag.trim().toLowerCase().replaceAll('_', '-');
  const code =
    [lower, lower.replace(/-.*/s, '')].find((it) => Object.hasOwn(LANGUAGES, it)) ??
    Object.keys(LANGUAGES).find((it) => LANGUAGES[it]?.name === lower);
  return code === undefined ? { code: 'plain' } : { code, ...LANGUAGES[code] };
}
