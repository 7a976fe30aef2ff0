/**
 * The quick way from a document's bytes to the body of its draft. It goes member by member, copies what no rule can
 * change, and asks the one `Normalizer` about the rest. At anything unusual, an error included, it gives up, and the
 * document takes the plain way. Both ways give the same bytes.
 */
import type { Casting } from '../documents/casting.js';
import { blankEssentials, fillable } from '../documents/essentials.js';
import { LIMITS } from '../documents/limits.js';
import { DISCARDED, type Normalized, type Normalizer } from '../documents/normalize.js';
import { castText } from '../fields/cast.js';
import { type Json, parseJson } from '../fields/json.js';
import type { Rule } from '../fields/lookup.js';
import { ByteWriter } from '../scratch/byte-writer.js';
import { KeyTable } from '../scratch/key-table.js';
import { OUTSIDE_BODY } from './drafts.js';
import type { JsonWriter } from './json-writer.js';
import { Memo } from './memo.js';
import { Scanner } from './scanner.js';

const INVALID = Symbol('invalid');
const MOST_NAMES = 20_000;
const PATIENCE = 1000;
const LONGEST_NAME = 200;
const ESSENTIALS = Object.keys(blankEssentials());

/** What is known about a top-level name. */
interface Name {
  number: number;
  text: string;
  rule: Rule | undefined;
  /** Where `,"name":` stands in `labels`. */
  start: number;
  end: number;
  essential: boolean;
  discarded: boolean;
  inBody: boolean;
  keepsText: boolean;
  /** Rises while its values do not recur. Past `PATIENCE` the memo is left alone, until the count starts over. */
  misses: number;
  /** The last document that had it, and the name that followed there. */
  seenIn: number;
  next: Name | undefined;
}

export class Shortcut {
  private readonly scanner = new Scanner();
  private readonly numbers = new KeyTable();
  /** `undefined` for a name that needs the plain way. */
  private readonly names: (Name | undefined)[] = [];
  private readonly labels = new ByteWriter(1 << 12);
  private readonly byText = new Map<string, Name>();
  private readonly memo: Memo<Json | undefined>;
  private first: Name | undefined;
  private documents = 0;

  constructor(
    private readonly normalizer: Normalizer,
    private readonly out: JsonWriter,
  ) {
    this.memo = new Memo(this.scanner.input, out);
  }

  /** The bytes that the next calls of `draft` refer to. */
  load(bytes: Uint8Array): void {
    const { input } = this.scanner;
    input.length = 0;
    input.bytes(bytes);
    input.reserve(2 * LONGEST_NAME);
  }

  /** Writes the body and gives a document that has only its essentials, or writes nothing and gives `undefined`. */
  draft(start: number, end: number): Normalized | undefined {
    const { scanner, out } = this;
    const before = out.length;
    scanner.input.buffer[end] = 0;
    scanner.at = start;
    const result = this.document(end);
    if (result?.outcome === 'document') return result;
    out.length = before;
    return undefined;
  }

  private document(end: number): Normalized | undefined {
    const { scanner, out, normalizer } = this;
    const casting = normalizer.startCasting();
    const fields = blankEssentials();
    const number = ++this.documents;
    let attributes: Json | undefined;
    let attributeEntries = 0;
    let previous: Name | undefined;
    if (!scanner.take(0x7b)) return undefined;
    do {
      out.reserve(end - scanner.at + 8);
      const before = out.length;
      const name = this.name(previous ? previous.next : this.first);
      if (!name || name.seenIn === number) return undefined;
      name.seenIn = number;
      if (previous) previous.next = name;
      else this.first = name;
      previous = name;
      const value = this.value(name, casting);
      if (value === INVALID) return undefined;
      if (value === undefined || !name.inBody) out.length = before;
      if (name.essential) fields[name.text] = value;
      else if (name.text === 'attributes') attributes = value;
      if (name.rule?.shape === 'attributes' && Array.isArray(value)) attributeEntries += value.length;
    } while (scanner.take(0x2c));
    if (!scanner.take(0x7d) || scanner.peek() !== 0 || scanner.at !== end) return undefined;
    if (attributeEntries > LIMITS.attributeEntries) return undefined;

    const cast = fillable(fields);
    const result = normalizer.settle(fields, attributes, casting);
    const settled = fillable(fields);
    for (const text in settled) {
      if (settled[text] === cast[text]) continue;
      // What was sent has its place in the body, and only the plain way can change it there.
      if (this.byText.get(text)?.seenIn === number) return undefined;
      out.member(text, settled[text]);
    }
    return result;
  }

  /** Copies `,"name":`. Documents mostly repeat their order of names, so `guess` is mostly right. */
  private name(guess: Name | undefined): Name | undefined {
    const { scanner, out, labels } = this;
    if (scanner.peek() !== 0x22) return undefined;
    if (guess && scanner.input.matches(scanner.at, labels, guess.start + 1, guess.end - guess.start - 1)) {
      scanner.at += guess.end - guess.start - 1;
      out.copy(labels, guess.start, guess.end);
      return guess;
    }
    const start = out.length;
    out.byte(0x2c);
    if (!scanner.copyString(out) || !scanner.take(0x3a) || out.length - start > LONGEST_NAME) return undefined;
    out.byte(0x3a);
    if (this.names.length >= MOST_NAMES) return undefined;
    const number = this.numbers.numberOf(out.buffer, start, out.length);
    if (number === this.names.length) this.names.push(this.learn(number, start));
    return this.names[number];
  }

  private learn(number: number, labelStart: number): Name | undefined {
    const { out, labels } = this;
    const text: string = JSON.parse(out.buffer.toString('utf8', labelStart + 1, out.length - 1));
    const discarded = DISCARDED.includes(text);
    const rule = discarded ? undefined : this.normalizer.ruleOf(text, 'top');
    // The first is respelt, and an object moves the second to its front.
    if ((rule && rule.name !== text) || /^\d+$/.test(text)) return undefined;
    const essential = !discarded && ESSENTIALS.includes(text);
    const takesOne = rule?.shape === undefined || rule.shape === 'one-or-list';
    const start = labels.length;
    labels.copy(out, labelStart, out.length);
    const name = {
      number,
      text,
      rule,
      start,
      end: labels.length,
      essential,
      discarded,
      inBody: !discarded && !OUTSIDE_BODY.includes(text),
      keepsText: !essential && !discarded && takesOne && (rule?.type.cast ?? castText) === castText,
      misses: 0,
      seenIn: 0,
      next: undefined,
    };
    this.byText.set(text, name);
    return name;
  }

  /** Writes the value as it is cast, and returns it. Text that nobody needs comes back as `null`. */
  private value(name: Name, casting: Casting): Json | undefined | typeof INVALID {
    const { scanner, out, memo } = this;
    const { input } = scanner;
    const first = scanner.peek();
    const start = scanner.at;
    const before = out.length;
    if (first !== 0x22 && (first | 0x20) !== 0x7b) {
      const sent = scanner.word();
      if (sent === undefined) return INVALID;
      const typed = name.discarded ? sent : casting.member(name.text, sent, name.rule);
      if (typed === sent) out.copy(input, start, scanner.at);
      else if (typed !== undefined) out.value(typed);
      return typed;
    }
    const copied = first === 0x22 && scanner.copyString(out);
    if (copied && name.keepsText) return null;
    if (!copied && !scanner.skip()) return INVALID;
    const end = scanner.at;
    if (copied && !scanner.escaped) {
      const sent = input.buffer.toString(undefined, start + 1, end - 1);
      const typed = name.discarded ? sent : casting.member(name.text, sent, name.rule);
      if (typed !== sent) this.rewrite(name, before, typed);
      return typed;
    }
    const remembers = name.misses < PATIENCE;
    const memory = remembers ? memo.recall(name.number, start, end, before) : undefined;
    name.misses = memory ? Math.max(0, name.misses - 4) : (name.misses + 1) % (16 * PATIENCE);
    if (memory) return memory.value;
    const sent = parse(input.buffer.toString(undefined, start, end));
    if (sent === INVALID) return INVALID;
    const { problems } = casting;
    const typed = name.discarded ? sent : casting.member(name.text, sent, name.rule);
    if (!copied || typed !== sent) this.rewrite(name, before, typed);
    if (remembers && casting.problems === problems) memo.offer(name.number, start, end, before, typed);
    return typed;
  }

  private rewrite(name: Name, start: number, typed: Json | undefined): void {
    this.out.length = start;
    if (typed !== undefined && name.inBody) this.out.value(typed);
  }
}

function parse(text: string): Json | typeof INVALID {
  try {
    return parseJson(text, LIMITS.depth - 1);
  } catch {
    return INVALID;
  }
}
