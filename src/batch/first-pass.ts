/** Normalizes one chunk and spills its drafts. Only what places a document in the catalogue goes back. */

import { ByteWriter } from '../buffers/byte-writer.js';
import { appendTo } from '../buffers/spill.js';
import { type Document, isFamilyType } from '../documents/document.js';
import { type Item, normalizeItem, rejectOf } from '../documents/item.js';
import { type Normalized, Normalizer } from '../documents/normalize.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { type JsonObject, stringifyJson } from '../json/exact.js';
import { writeMember } from '../json/writer.js';
import { asBuffer, type Chunk, eachLine } from '../read/chunk.js';
import { BLOCK_BYTES } from '../read/feed.js';
import { canBeBought } from '../records/attributes.js';
import { RANKING_LENGTH, rankingOf } from '../records/boosts.js';
import type { Profile, ProfileData } from '../report/profile/profile.js';
import { type Report, Tally } from '../report/tally.js';
import {
  Flag,
  Kind,
  OUTSIDE_BODY,
  type PassSettings,
  ROW,
  Row,
  type Spilled,
  writeHead,
  writeOwnFields,
} from './drafts.js';
import { FactWriter } from './family-summaries.js';
import { FastPath } from './fast-path/fast-path.js';
import { PieceTable } from './fast-path/piece-table.js';
import { writeKey } from './keys.js';

export interface Drafted {
  spilled: Spilled;
  /** A `Row` for each document. */
  rows: Int32Array;
  keys: Uint8Array;
  report: Report;
  profile?: ProfileData;
}

export class FirstPass {
  private readonly normalizer: Normalizer;
  private readonly drafts = new PieceTable();
  private readonly facts: FactWriter;
  private readonly keys = new ByteWriter(1 << 14);
  private readonly fastPath: FastPath;

  // Of the chunk in hand:
  private source = '';
  private tally = new Tally();
  private profile: Profile | undefined = undefined;
  private rows = new Int32Array(0);
  private rankings = new Float64Array(0);

  constructor(
    private readonly settings: PassSettings,
    private readonly NewProfile?: typeof Profile,
  ) {
    this.normalizer = new Normalizer(settings.normalize);
    this.facts = new FactWriter(settings.factSpill);
    this.fastPath = new FastPath(this.normalizer, this.drafts);
  }

  run(chunk: Chunk): Drafted {
    const { drafts, keys } = this;
    const facts = this.facts.out;
    const { bytes } = drafts;
    const lines: [start: number, end: number, line: number][] = [];
    const items = 'items' in chunk ? chunk.items : [];
    if ('lines' in chunk) eachLine(asBuffer(chunk.lines), chunk.firstLine, (...line) => lines.push(line));
    const count = lines.length + items.length;
    this.source = chunk.source;
    this.tally = new Tally();
    this.tally.counts.read = count;
    this.profile = this.NewProfile && new this.NewProfile(this.normalizer);
    this.rows = new Int32Array(ROW * count);
    this.rankings = new Float64Array(RANKING_LENGTH * count);
    drafts.length = bytes.length = facts.length = keys.length = 0;

    if ('lines' in chunk) bytes.bytes(chunk.lines);
    else bytes.text(JSON.stringify(items));
    const input = { length: bytes.length, firstLine: 'lines' in chunk ? chunk.firstLine : undefined };
    bytes.byte(0);
    lines.forEach(([start, end, line], index) => {
      const result =
        this.quickly(start, end) ?? this.plainly({ line, text: bytes.buffer.toString('utf8', start, end) });
      this.enter(index, line, result);
    });
    items.forEach((item, index) => {
      this.enter(index, item.line, this.ofItem(item));
    });

    const { spill, factSpill } = this.settings;
    const spilled: Spilled = {
      source: chunk.source,
      count,
      input,
      bytes: appendTo(spill, bytes.written()),
      pieces: appendTo(spill, drafts.written()),
      rows: appendTo(spill, this.rows),
      rankings: appendTo(spill, this.rankings),
      facts: appendTo(factSpill, facts.written()),
    };
    const report = this.tally.report();
    return { spilled, rows: this.rows, keys: new Uint8Array(keys.written()), report, profile: this.profile?.data() };
  }

  /** A profile needs whole documents. */
  private quickly(start: number, end: number): Normalized | undefined {
    return this.profile ? undefined : this.fastPath.take(start, end);
  }

  private ofItem(item: Item): Normalized {
    const { bytes } = this.drafts;
    const start = bytes.length;
    if (item.errors || item.columns || item.text.length > BLOCK_BYTES) return this.plainly(item);
    bytes.text(`${item.text}\n`);
    return this.quickly(start, bytes.length - 1) ?? this.plainly(item);
  }

  /** Writes the body of a document's draft, or a reject. */
  private plainly(item: Item): Normalized {
    const { source } = this;
    const { bytes } = this.drafts;
    const start = bytes.length;
    const result = normalizeItem(item, this.normalizer);
    if (result.outcome === 'reject') {
      const reject = rejectOf(source, item, result);
      this.tally.reject(reject);
      bytes.text(JSON.stringify(reject));
    } else if (result.outcome === 'document') {
      this.profile?.add(result.sent as JsonObject, result.document, { source, line: item.line });
      const body: JsonObject = { ...result.document };
      for (const name of OUTSIDE_BODY) if (body[name] !== undefined) body[name] = undefined;
      bytes.text(stringifyJson(body));
      bytes.buffer[start] = 0x2c;
      bytes.length--;
    }
    this.drafts.add(start, bytes.length);
    return result;
  }

  private enter(index: number, line: number, result: Normalized): void {
    const { keys, rows } = this;
    const row = ROW * index;
    if (result.outcome === 'deletion') {
      rows[row + Row.kind] = Kind.deletion;
      writeKey(keys, result.type, result.id);
    } else if (result.outcome === 'document') writeKey(keys, result.document.type, result.document.id);
    rows[row + Row.keyEnd] = keys.length;
    if (result.outcome === 'document') {
      const { document, warnings } = result;
      if (warnings.length > 0) this.tally.note('warning', warnings, { source: this.source, line }, document.id);
      if (document.type === 'variant') writeKey(keys, 'product', document.parent as string);
      rows[row + Row.kind] = kindOf(document);
      rows[row + Row.flags] = (document.active ? Flag.active : 0) | (canBeBought(document) ? Flag.buyable : 0);
      this.completeDraft(index, document);
    }
    rows[row + Row.productKeyEnd] = keys.length;
    rows[row + Row.piecesEnd] = this.drafts.length;
    rows[row + Row.factsEnd] = this.facts.out.length;
    rows[row + Row.line] = line;
  }

  private completeDraft(index: number, document: Document): void {
    const { drafts } = this;
    const { bytes } = drafts;
    const head = bytes.length;
    writeHead(bytes, document);
    const own = bytes.length;
    writeOwnFields[this.settings.emit](bytes, document);
    if (isFamilyType(document.type)) {
      const ranking = rankingOf(document);
      for (let at = 0; at < RANKING_LENGTH; at++) this.rankings[RANKING_LENGTH * index + at] = ranking[at] as number;
      this.facts.write(document);
    } else for (const name of BOOST_FIELDS) writeMember(bytes, name, document[name]);
    drafts.add(head, own);
    drafts.add(own, bytes.length);
  }
}

function kindOf({ type, title }: Document): number {
  if (type === 'variant') return title === undefined ? Kind.untitledVariant : Kind.variant;
  return type === 'product' ? Kind.product : Kind.other;
}
