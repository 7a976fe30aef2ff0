/** Which products a phrase finds, and in what order. */
import { pairOf } from '../analysis/terms.js';
import { FIELD } from '../index/search-fields.js';
import { all, any, type Clause, constant, match } from './clauses.js';
import { hasVariant, isShown } from './filters.js';
import { headOf, isLetters, type Term, type Word } from './phrase.js';

/** The words and terms of a phrase that find nothing, each with what to look for in its place, likeliest first. */
export type Corrections = ReadonlyMap<string, readonly string[]>;

/** A tier outweighs all below it. Within a tier, the weights apply to the engine's scores. */
const TIER = { code: 4000, allWords: 2000, allInTitle: 1000 };
const WEIGHT = { title: 1, subject: 0.3, asWritten: 0.15, pair: 0.3, size: 0.5, head: 0.3, description: 0.04 };
/** Fixed scores, for matches of which the engine's own score says little. */
const SCORE = { anyShortText: 1, anyText: 0.1, beginning: 4 };
const DESCRIPTIONS = ['shortdesc', 'longdesc', FIELD.text];
const MIN_CODE_LENGTH = { phrase: 3, word: 6 };

const significant = (terms: Term[]): Term[] => terms.filter(({ isStopWord }) => !isStopWord);

function inDescriptions(query: string, more?: object): Clause {
  return { multi_match: { query, fields: DESCRIPTIONS, operator: 'and', ...more } };
}

/** The pairs that the index may have as one term: it splits letters from digits anyway. */
function compoundsOf({ text, pairs }: Term): string[] {
  const isOneTerm = isLetters(text) ? /^[\p{L}\p{M}]+$/u : /^\d+$/;
  return [pairs.before, pairs.after].filter((pair): pair is string => pair !== undefined && isOneTerm.test(pair));
}

/** The first text counts in full, and any other half. */
function bestOf(field: string, texts: readonly string[], weight: number): Clause {
  const queries = texts.map((text, at) => match(field, text, at === 0 ? weight : weight / 2));
  return queries.length > 1 ? { dis_max: { queries } } : (queries[0] as Clause);
}

export class Ranking {
  constructor(
    private readonly words: Word[],
    private readonly corrections: Corrections = new Map(),
  ) {}

  /** Whether a product has this word anywhere. */
  has({ text, terms }: Word): Clause {
    const byTerms = all(significant(terms).map((term) => this.hasTerm(term)));
    // Descriptions keep `iphone7` as one token.
    return terms.length > 1 ? any([byTerms, inDescriptions(text)]) : byTerms;
  }

  /** With `allWords`, a product that lacks a word is left out, and not only ranked lower. */
  query(language: string, { group, allWords }: { group?: string; allWords?: boolean }): Clause {
    const words = this.words.filter(({ terms }) => significant(terms).length > 0);
    const terms = significant(words.flatMap((word) => word.terms));
    const codes = this.hasCode(group);
    const hasAll = all(words.map((word) => this.has(word)));
    if (allWords) return any([...codes, hasAll]);
    const head = headOf(this.likeliest(), language);
    const should = [
      ...codes.map((clause) => constant(clause, TIER.code)),
      // With one term, all matches have all words, and the engine need not find that out.
      ...(terms.length > 1 ? [constant(hasAll, TIER.allWords)] : []),
      constant(all(terms.map((term) => this.inTitle(term))), TIER.allInTitle),
      ...terms.flatMap((term) => this.termScores(term)),
      ...(head ? [match(FIELD.head, head, WEIGHT.head)] : []),
    ];
    // Where each word is one term, any score means that a word was found.
    if (words.length === terms.length) return any(should);
    return { bool: { should, filter: any([...codes, ...words.flatMap((word) => this.finds(word))]) } };
  }

  /** The scores that only reorder the best matches. On all matches, they would double the query's time. */
  refinements(): Clause[] {
    const terms = significant(this.words.flatMap((word) => word.terms));
    const byTerm = terms.flatMap((term) => {
      const spellings = this.spellings(term);
      return [
        ...(isLetters(term.text) ? [match(FIELD.subject, spellings[0] as string, WEIGHT.subject)] : []),
        bestOf(FIELD.words, spellings, WEIGHT.asWritten),
        this.described(term, WEIGHT.description),
      ];
    });
    return [...byTerm, ...this.orderScores()];
  }

  /** The `x` of `4x8` finds nothing by itself. Of a word that no product has in full, the longer terms do. */
  private finds(word: Word): Clause[] {
    if (word.terms.length === 1 || !this.corrections.has(word.text)) return [this.has(word)];
    return word.terms.filter(({ text }) => /^\p{L}{4}/u.test(text)).map((term) => this.hasTerm(term));
  }

  private spellings({ text, synonym }: Term): readonly string[] {
    if (synonym) return [text, synonym];
    const corrected = this.corrections.get(text);
    return corrected?.length ? corrected : [text];
  }

  private inTitle(term: Term): Clause {
    const whole = [...this.spellings(term), ...compoundsOf(term)].map((text) => match(FIELD.title, text));
    return any([...whole, ...this.completions(term, FIELD.suggest)]);
  }

  private hasTerm(term: Term): Clause {
    const compounds = compoundsOf(term).map((compound) => match(FIELD.parts, compound));
    const asStemmedPair = this.spellings(term).flatMap((text) =>
      text.includes(' ') ? [] : [match(FIELD.title, text)],
    );
    return any([
      ...this.inShortText(term),
      ...compounds,
      ...asStemmedPair,
      ...this.completions(term),
      this.described(term),
    ]);
  }

  /** As a term or a part of one, or as a pair that is written as one. */
  private inShortText(term: Term): Clause[] {
    return this.spellings(term).flatMap((text) => [
      match(FIELD.parts, text),
      ...(text.includes(' ') ? [] : [match(FIELD.words, text)]),
    ]);
  }

  /** A word that finds nothing may be the beginning of one: `dehumid`. */
  private completions({ text }: Term, field: string = FIELD.words): Clause[] {
    return this.corrections.has(text) ? [{ match_bool_prefix: { [field]: text } }] : [];
  }

  private described({ text }: Term, boost?: number): Clause {
    const mayBeTypo = this.corrections.get(text)?.length === 0 && /^\p{L}{5}/u.test(text);
    return inDescriptions(text, { boost, ...(mayBeTypo && { fuzziness: 1, prefix_length: 1, max_expansions: 2 }) });
  }

  private termScores(term: Term): Clause[] {
    const spellings = this.spellings(term);
    return [
      // In `Showerhead`, each of `shower` and `head` scores as half of the compound.
      bestOf(FIELD.title, [...spellings, ...compoundsOf(term)], WEIGHT.title),
      ...this.completions(term).map((clause) => constant(clause, SCORE.beginning)),
      constant(any(this.inShortText(term)), SCORE.anyShortText),
      constant(this.described(term), SCORE.anyText),
    ];
  }

  /** All terms, each in its likeliest spelling. */
  private likeliest(): string[] {
    return this.words.flatMap(({ terms }) => terms).map((term) => this.spellings(term)[0] as string);
  }

  /** For titles that have the terms in the phrase's order: as neighbours, or as a size. */
  private orderScores(): Clause[] {
    const texts = this.likeliest();
    const pairs = texts.slice(1).map((text, at) => pairOf(texts[at] as string, text));
    const sizes = [...texts.join(' ').matchAll(/(?<![^ ])(\d\S*) (?:\p{L}+ )?x (?=(\d\S*))/gu)];
    return [
      ...pairs.map((pair) => match(FIELD.title, pair, WEIGHT.pair)),
      // The slop lets `4x8` find `4 ft. x 8 ft.`.
      ...sizes.map(([, a, b]) => ({
        match_phrase: { [FIELD.title]: { query: `${a} x ${b}`, slop: 1, boost: WEIGHT.size } },
      })),
    ];
  }

  /** Whether the phrase, or a word of it, is the number of the product or of one of its variants. */
  private hasCode(group: string | undefined): Clause[] {
    const { words, corrections } = this;
    const codeOf = (some: Word[]): string => some.map(({ text }) => text).join(' ');
    const isCode = (text: string, length: number): boolean =>
      text.replace(/[^\p{L}\p{N}]/gu, '').length >= length && (/\d/.test(text) || corrections.has(text));
    const codes = new Set(words.map(({ text }) => text).filter((text) => isCode(text, MIN_CODE_LENGTH.word)));
    const phrase = codeOf(words);
    if (isCode(phrase, MIN_CODE_LENGTH.phrase) && (words.length === 1 || !/\p{L}{6}/u.test(phrase))) codes.add(phrase);
    if (codes.size === 0) return [];
    const hasOne = any([...codes].map((code) => match(FIELD.codes, code)));
    return [any([hasOne, hasVariant(all([hasOne, isShown(group)]))])];
  }
}
