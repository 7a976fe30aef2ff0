/** Normalizes one chunk and spills its drafts. Only what places a document in the catalogue goes back. */
import { type Document, isFamilyType } from '../documents/document.js';
import { type Item, normalizeItem, rejectOf } from '../documents/item.js';
import { type Normalized, Normalizer } from '../documents/normalize.js';
import { type JsonObject, stringifyJson } from '../fields/json.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { asBuffer, type Chunk, eachLine } from '../read/chunk.js';
import { BLOCK_BYTES } from '../read/feed.js';
import { canBeBought } from '../records/attributes.js';
import { RANKING_LENGTH, rankingOf } from '../records/boosts.js';
import { ownFields } from '../records/generated.js';
import type { Survey, SurveyData } from '../report/survey.js';
import { type Report, Tally } from '../report/tally.js';
import { ByteWriter } from '../scratch/byte-writer.js';
import { appendTo } from '../scratch/spill.js';
import { Flag, Kind, OUTSIDE_BODY, PARTS, Part, type PassSettings, type Spilled, writeHead } from './drafts.js';
import { writeFacts } from './facts.js';
import { JsonWriter } from './json-writer.js';
import { writeKey } from './keys.js';
import { Shortcut } from './shortcut.js';

export interface Drafted {
  source: string;
  spilled: Spilled;
  kinds: Uint8Array;
  lines: Uint32Array;
  flags: Uint8Array;
  /** Where each document's facts end within the chunk's. */
  factEnds: Uint32Array;
  /** For each document its own key, then its product's or an empty one. */
  keys: Uint8Array;
  keyEnds: Uint32Array;
  report: Report;
  survey?: SurveyData;
}

/** A line of the chunk's bytes, or one of its items. */
type Entry = Item | { line: number; start: number; end: number };

export class FirstPass {
  private readonly normalizer: Normalizer;
  private readonly drafts = new JsonWriter(1 << 20);
  private readonly facts = new JsonWriter(1 << 16);
  private readonly shortcut: Shortcut;

  /** A survey needs whole documents, so with one all take the plain way. */
  constructor(
    private readonly settings: PassSettings,
    private readonly NewSurvey?: typeof Survey,
  ) {
    this.normalizer = new Normalizer(settings.normalize);
    this.shortcut = new Shortcut(this.normalizer, this.drafts);
  }

  run(chunk: Chunk): Drafted {
    const { source } = chunk;
    const { drafts, facts } = this;
    const entries = entriesOf(chunk);
    const count = entries.length;
    const tally = new Tally();
    const survey = this.NewSurvey && new this.NewSurvey(this.normalizer);
    const kinds = new Uint8Array(count);
    const flags = new Uint8Array(count);
    const lines = new Uint32Array(count);
    const factEnds = new Uint32Array(count);
    const offsets = new Uint32Array(PARTS * count + 1);
    const rankings = new Float64Array(RANKING_LENGTH * count);
    const keys = new ByteWriter(32 * count);
    const keyEnds = new Uint32Array(2 * count);
    drafts.length = 0;
    facts.length = 0;
    if ('lines' in chunk) this.shortcut.load(chunk.lines);
    for (let index = 0; index < count; index++) {
      const entry = entries[index] as Entry;
      const { line } = entry;
      const result = (survey ? undefined : this.quickly(entry)) ?? this.plainly(chunk, entry, tally, survey);
      if (result.outcome === 'deletion') {
        kinds[index] = Kind.deletion;
        writeKey(keys, result.type, result.id);
      } else if (result.outcome === 'document') writeKey(keys, result.document.type, result.document.id);
      keyEnds[2 * index] = keys.length;
      offsets[PARTS * index + Part.head] = drafts.length;
      if (result.outcome === 'document') writeHead(drafts, result.document);
      offsets[PARTS * index + Part.own] = drafts.length;
      if (result.outcome === 'document') {
        const { document, warnings } = result;
        if (warnings.length > 0) tally.note('warning', warnings, { source, line }, document.id);
        if (document.type === 'variant') writeKey(keys, 'product', document.parent as string);
        kinds[index] = kindOf(document);
        flags[index] = (document.active ? Flag.active : 0) | (canBeBought(document) ? Flag.buyable : 0);
        drafts.members(ownFields(document, this.settings.emit));
        if (isFamilyType(document.type)) {
          const ranking = rankingOf(document);
          for (let at = 0; at < RANKING_LENGTH; at++) rankings[RANKING_LENGTH * index + at] = ranking[at] as number;
          writeFacts(facts, document);
        } else for (const name of BOOST_FIELDS) drafts.member(name, document[name]);
      }
      offsets[PARTS * index + PARTS] = drafts.length;
      keyEnds[2 * index + 1] = keys.length;
      factEnds[index] = facts.length;
      lines[index] = line;
    }
    tally.counts.read = count;
    const { spill, factSpill } = this.settings;
    const spilled: Spilled = {
      count,
      drafts: appendTo(spill, drafts.written()),
      offsets: appendTo(spill, offsets),
      rankings: appendTo(spill, rankings),
      facts: appendTo(factSpill, facts.written()),
    };
    if (kinds.some((kind) => kind >= Kind.variant)) {
      spilled.input =
        'lines' in chunk
          ? { source, extent: appendTo(spill, chunk.lines), firstLine: chunk.firstLine }
          : { source, extent: appendTo(spill, Buffer.from(JSON.stringify(chunk.items))) };
    }
    const report = tally.report();
    return {
      source,
      spilled,
      kinds,
      flags,
      lines,
      factEnds,
      keys: keys.written(),
      keyEnds,
      report,
      survey: survey?.data(),
    };
  }

  private quickly(entry: Entry): Normalized | undefined {
    if ('start' in entry) return this.shortcut.draft(entry.start, entry.end);
    if (entry.errors || entry.columns || entry.text.length > BLOCK_BYTES) return undefined;
    const bytes = Buffer.from(entry.text);
    this.shortcut.load(bytes);
    return this.shortcut.draft(0, bytes.length);
  }

  /** Writes the body of a document's draft, or a reject. */
  private plainly(chunk: Chunk, entry: Entry, tally: Tally, survey: Survey | undefined): Normalized {
    const { source } = chunk;
    const { line } = entry;
    const item =
      'start' in entry && 'lines' in chunk
        ? { line, text: asBuffer(chunk.lines).toString('utf8', entry.start, entry.end) }
        : (entry as Item);
    const result = normalizeItem(item, this.normalizer);
    if (result.outcome === 'reject') {
      const reject = rejectOf(source, item, result);
      tally.reject(reject);
      this.drafts.text(JSON.stringify(reject));
    } else if (result.outcome === 'document') {
      survey?.add(result.sent as JsonObject, result.document, { source, line });
      const body: JsonObject = { ...result.document };
      for (const name of OUTSIDE_BODY) if (body[name] !== undefined) body[name] = undefined;
      this.drafts.text(`,${stringifyJson(body).slice(1, -1)}`);
    }
    return result;
  }
}

function entriesOf(chunk: Chunk): Entry[] {
  if ('items' in chunk) return chunk.items;
  const entries: Entry[] = [];
  eachLine(asBuffer(chunk.lines), chunk.firstLine, (start, end, line) => entries.push({ line, start, end }));
  return entries;
}

function kindOf({ type, title }: Document): number {
  if (type === 'variant') return title === undefined ? Kind.untitledVariant : Kind.variant;
  return type === 'product' ? Kind.product : Kind.other;
}
