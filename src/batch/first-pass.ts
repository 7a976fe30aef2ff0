/** Normalizes one chunk and spills its drafts. Only what places a document in the catalogue goes back. */
import { type Document, esIdOf, isFamilyType } from '../documents/document.js';
import { type Item, normalizeItem, rejectOf } from '../documents/item.js';
import { Normalizer } from '../documents/normalize.js';
import { type JsonObject, stringifyJson } from '../fields/json.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { type Chunk, itemsOf } from '../read/chunk.js';
import { canBeBought, offeredEntries } from '../records/attributes.js';
import { RANKING_LENGTH, rankingOf } from '../records/boosts.js';
import { ownFields } from '../records/generated.js';
import { Survey, type SurveyData } from '../report/survey.js';
import { type Report, Tally } from '../report/tally.js';
import { ByteWriter } from './byte-writer.js';
import { Flag, Kind, PARTS, type PassSettings, type Spilled, writeHead } from './drafts.js';
import { appendTo } from './spill.js';

export interface Drafted {
  source: string;
  spilled: Spilled;
  kinds: Uint8Array;
  lines: Uint32Array;
  flags: Uint8Array;
  offsets: Uint32Array;
  /** For each document its own key, then its product's or an empty one. */
  keys: Uint8Array;
  keyEnds: Uint32Array;
  report: Report;
  survey?: SurveyData;
}

const NO_RANKING: number[] = Array(RANKING_LENGTH).fill(Number.NaN);

export class FirstPass {
  private readonly normalizer: Normalizer;
  private readonly drafts = new ByteWriter(1 << 20);

  constructor(private readonly settings: PassSettings) {
    this.normalizer = new Normalizer(settings.normalize);
  }

  run(chunk: Chunk): Drafted {
    const { source } = chunk;
    const { drafts } = this;
    const items = itemsOf(chunk);
    const count = items.length;
    const tally = new Tally();
    const survey = this.settings.survey ? new Survey(this.normalizer) : undefined;
    const kinds = new Uint8Array(count);
    const flags = new Uint8Array(count);
    const offsets = new Uint32Array(PARTS * count + 1);
    const rankings = new Float64Array(RANKING_LENGTH * count);
    const keys = new ByteWriter(32 * count);
    const keyEnds = new Uint32Array(2 * count);
    drafts.length = 0;
    items.forEach((item: Item, index) => {
      const result = normalizeItem(item, this.normalizer);
      let ranking = NO_RANKING;
      if (result.outcome === 'reject') {
        const reject = rejectOf(source, item, result);
        tally.reject(reject);
        drafts.text(JSON.stringify(reject));
      } else if (result.outcome === 'deletion') {
        kinds[index] = Kind.deletion;
        writeKey(keys, result.type, result.id);
      } else {
        writeKey(keys, result.document.type, result.document.id);
      }
      keyEnds[2 * index] = keys.length;
      if (result.outcome === 'document') {
        const { document, warnings } = result;
        if (warnings.length > 0) tally.note('warning', warnings, { source, line: item.line }, document.id);
        survey?.add(result.sent as JsonObject, document, { source, line: item.line });
        if (isFamilyType(document.type)) ranking = rankingOf(document);
        if (document.type === 'variant') writeKey(keys, 'product', document.parent as string);
        kinds[index] = kindOf(document);
        flags[index] = (document.active ? Flag.active : 0) | (canBeBought(document) ? Flag.buyable : 0);
        this.writeDraft(document, offsets, PARTS * index);
      } else offsets.fill(drafts.length, PARTS * index + 1, PARTS * index + PARTS + 1);
      keyEnds[2 * index + 1] = keys.length;
      rankings.set(ranking, RANKING_LENGTH * index);
    });
    tally.counts.read = count;
    const { spill } = this.settings;
    const spilled: Spilled = {
      count,
      drafts: appendTo(spill, drafts.written()),
      offsets: appendTo(spill, offsets),
      rankings: appendTo(spill, rankings),
    };
    if (kinds.some((kind) => kind >= Kind.variant)) {
      spilled.input =
        'lines' in chunk
          ? { source, extent: appendTo(spill, chunk.lines), firstLine: chunk.firstLine }
          : { source, extent: appendTo(spill, Buffer.from(JSON.stringify(items))) };
    }
    const lines = Uint32Array.from(items, (item) => item.line);
    return {
      source,
      spilled,
      kinds,
      flags,
      lines,
      offsets,
      keys: keys.written(),
      keyEnds,
      report: tally.report(),
      survey: survey?.data(),
    };
  }

  private writeDraft(document: Document, offsets: Uint32Array, first: number): void {
    const { drafts } = this;
    const body = { ...document, id: undefined, type: undefined, parent: undefined, isPseudo: undefined };
    if (isFamilyType(document.type)) {
      for (const name of BOOST_FIELDS) if (document[name] !== undefined) Object.assign(body, { [name]: undefined });
    }
    writeHead(drafts, document);
    offsets[first + 1] = drafts.length;
    drafts.members(body);
    offsets[first + 2] = drafts.length;
    drafts.members(ownFields(document, this.settings.emit));
    offsets[first + 3] = drafts.length;
    const entries = isFamilyType(document.type) ? offeredEntries(document) : [];
    if (document.type === 'product') drafts.text(stringifyJson([document.id, document.title, entries]));
    else if (entries.length > 0) drafts.text(stringifyJson(entries));
    offsets[first + 4] = drafts.length;
  }
}

function kindOf({ type, title }: Document): number {
  if (type === 'variant') return title === undefined ? Kind.untitledVariant : Kind.variant;
  return type === 'product' ? Kind.product : Kind.other;
}

/** As distinct as the `es_id`, and shorter: bytes that UTF-8 never uses stand for the two long datatypes. */
function writeKey(keys: ByteWriter, type: string, id: string): void {
  keys.text(isFamilyType(type) ? id : esIdOf(type, id));
  if (isFamilyType(type)) keys.byte(type === 'product' ? 0xff : 0xfe);
}

/** The id or, for types outside families, the `es_id`. */
export function nameInKey(key: Buffer): string {
  return key.toString('utf8', 0, (key.at(-1) as number) >= 0xfe ? key.length - 1 : key.length);
}
