/**
 * The quick way from a document's bytes to the body of its draft. It goes member by member, points at what stays as it
 * is, and asks the one `Normalizer` about the rest. At anything unusual, an error included, it gives up, and the
 * document takes the slow path. Both ways give the same bytes.
 */

import type { ByteWriter } from '../../buffers/byte-writer.js';
import type { Casting } from '../../documents/casting.js';
import { blankEssentials, fillable } from '../../documents/essentials.js';
import type { FamilyRules } from '../../documents/family-rules.js';
import { LIMITS } from '../../documents/limits.js';
import type { Normalized, Normalizer } from '../../documents/normalize.js';
import { type Json, type JsonObject, parseJson } from '../../json/exact.js';
import { Scanner } from '../../json/scanner.js';
import { writeMember, writeValue } from '../../json/writer.js';
import { Memo } from './memo.js';
import { MAX_LABEL_LENGTH, type Name, Names } from './names.js';
import type { PieceTable } from './piece-table.js';

/** After this many misses the memo is left alone for a name, fifteen times as long. */
const PATIENCE = 1000;

export class FastPath {
  private readonly bytes: ByteWriter;
  private readonly scanner: Scanner;
  private readonly names: Names;
  private readonly memo: Memo<{ typed: Json | undefined; attributeEntries: number }>;
  private firstName: Name | undefined;
  private documents = 0;
  private invalid = false;

  constructor(
    private readonly normalizer: Normalizer,
    private readonly draft: PieceTable,
    outsideBody: readonly string[],
  ) {
    this.bytes = draft.bytes;
    this.scanner = new Scanner(draft.bytes);
    this.names = new Names(normalizer.ruleOf, outsideBody);
    this.memo = new Memo(draft.bytes);
  }

  /**
   * Takes a stretch of the draft's bytes, with at least one more after it. Adds the pieces of the body and gives a
   * document that has only its essentials, or adds nothing and gives `undefined`.
   */
  take(start: number, end: number, rules?: FamilyRules): Normalized | undefined {
    const { bytes, draft } = this;
    const { length } = bytes;
    draft.clear();
    const following = bytes.buffer[end] as number;
    const casting = this.normalizer.startCasting();
    const fields = blankEssentials();
    bytes.reserve(MAX_LABEL_LENGTH);
    bytes.buffer[end] = 0;
    this.scanner.start(start, end);
    this.documents++;
    this.invalid = false;
    const result = this.members(fields, casting) ? this.settle(fields, casting, rules) : undefined;
    bytes.buffer[end] = following;
    if (result?.outcome === 'document') return result;
    bytes.length = length;
    return undefined;
  }

  private members(fields: JsonObject, casting: Casting): boolean {
    const { scanner, bytes, draft } = this;
    const { labels } = this.names;
    let previous: Name | undefined;
    if (!scanner.take(0x7b)) return false;
    do {
      const comma = scanner.at - 1;
      const before = bytes.length;
      if (scanner.peek() !== 0x22) return false;
      // Documents mostly repeat their order of names.
      let name = previous ? previous.next : this.firstName;
      if (name && bytes.matches(scanner.at, labels, name.start + 1, name.length - 1)) scanner.at += name.length - 1;
      else name = this.unexpectedName(previous);
      if (!name || name.seenIn === this.documents) return false;
      name.seenIn = this.documents;
      const opening = scanner.peek();
      const start = scanner.at;
      const labelStays = previous !== undefined && start - comma === name.length;
      if (!labelStays) bytes.copy(labels, name.start, name.start + name.length);
      const patch = bytes.length;
      const value = this.value(name, opening, casting);
      if (this.invalid) return false;
      if (name.essential) fields[name.text] = value;
      if (value === undefined || !name.inBody) bytes.length = before;
      else if (labelStays && bytes.length === patch) draft.extend(comma, scanner.at);
      else {
        draft.extend(labelStays ? comma : before, labelStays ? start : patch);
        if (bytes.length === patch) draft.add(start, scanner.at);
        else draft.extend(patch, bytes.length);
      }
      previous = name;
    } while (scanner.take(0x2c));
    return scanner.take(0x7d) && scanner.isAtEnd();
  }

  private unexpectedName(previous: Name | undefined): Name | undefined {
    const { scanner, bytes } = this;
    const before = bytes.length;
    bytes.byte(0x2c);
    if (!scanner.copyString() || !scanner.take(0x3a)) return undefined;
    bytes.byte(0x3a);
    const name = this.names.find(bytes, before);
    bytes.length = before;
    if (previous) previous.next = name;
    else this.firstName = name;
    return name;
  }

  /** The value as it is cast, or `null` for text that nobody needs. If its bytes change, the new ones are written. */
  private value(name: Name, opening: number, casting: Casting): Json | undefined {
    const { scanner } = this;
    const start = scanner.at;
    let sent: Json | undefined;
    if (opening === 0x22 && scanner.skipPlainString()) {
      if (name.ignoresText) return null;
      sent = scanner.plainString(start);
    } else if (opening === 0x22 || (opening | 0x20) === 0x7b) {
      if (opening === 0x22 && name.ignoresText && scanner.copyString()) return null;
      return this.parsedValue(name, casting);
    } else sent = scanner.word();
    if (sent === undefined) this.invalid = true;
    if (sent === undefined || (sent !== null && name.cast?.(sent, this.normalizer.conventions) === sent)) return sent;
    const typed = casting.member(name.text, sent, name.rule);
    if (typed !== undefined) writeValue(this.bytes, typed);
    return typed;
  }

  private parsedValue(name: Name, casting: Casting): Json | undefined {
    const { scanner, bytes, memo } = this;
    const start = scanner.at;
    const patch = bytes.length;
    const remembers = name.misses < PATIENCE;
    name.misses = (name.misses + 1) % (16 * PATIENCE);
    // The scanner's strings keep their whole document in memory, so they are not for the memo.
    let sent = remembers ? undefined : scanner.value(LIMITS.depth - 1);
    if (sent === undefined) {
      scanner.at = start;
      const memory = scanner.skip() && remembers ? memo.recall(name.number, start, scanner.at) : undefined;
      if (memory) {
        name.misses = Math.max(0, name.misses - 5);
        casting.attributeEntries += memory.value.attributeEntries;
        return memory.value.typed;
      }
      sent = parsed(bytes.buffer.toString(undefined, start, scanner.at));
    }
    this.invalid = sent === undefined;
    if (sent === undefined) return undefined;
    const end = scanner.at;
    // What may be remembered is cast by itself, so that nothing else in this document has a say in it.
    const alone = remembers ? this.normalizer.startCasting() : undefined;
    let typed = name.discarded ? sent : (alone ?? casting).member(name.text, sent, name.rule);
    if (alone?.hasProblems) typed = casting.member(name.text, sent, name.rule);
    else if (alone) casting.attributeEntries += alone.attributeEntries;
    if (typed !== undefined && name.inBody) writeValue(bytes, typed);
    if (bytes.length - patch === end - start && bytes.matches(start, bytes, patch, end - start)) bytes.length = patch;
    if (alone && !alone.hasProblems)
      memo.offer(name.number, start, end, patch, { typed, attributeEntries: alone.attributeEntries });
    return typed;
  }

  private settle(fields: JsonObject, casting: Casting, rules?: FamilyRules): Normalized | undefined {
    const { bytes } = this;
    // Only the slow path knows at which entry the limit was passed.
    if (casting.attributeEntries > LIMITS.attributeEntries) return undefined;
    const { attributes } = fields;
    fields.attributes = undefined;
    const cast = fillable(fields);
    const result = this.normalizer.settle(fields, attributes, casting, rules);
    const settled = fillable(fields);
    const patch = bytes.length;
    for (const text in settled) {
      if (settled[text] === cast[text]) continue;
      // What was sent has its place in the body, and only the slow path can change it there.
      if (this.names.byText.get(text)?.seenIn === this.documents) return undefined;
      writeMember(bytes, text, settled[text]);
    }
    if (bytes.length > patch) this.draft.add(patch, bytes.length);
    return result;
  }
}

function parsed(text: string): Json | undefined {
  try {
    return parseJson(text, LIMITS.depth - 1);
  } catch {
    return undefined;
  }
}
