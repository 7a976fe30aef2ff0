/** Completes one chunk's drafts to records. */
import type { AttributeEntry, Document } from '../documents/document.js';
import { orphanError, type Reject } from '../documents/findings.js';
import { type Item, rejectOf } from '../documents/item.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { itemsOf } from '../read/chunk.js';
import { aggregate } from '../records/attributes.js';
import { type BoostRanges, boostOf, RANKING_LENGTH } from '../records/boosts.js';
import { ownFields, pseudoVariantOf } from '../records/generated.js';
import { type Report, Tally } from '../report/tally.js';
import { ByteWriter } from '../scratch/byte-writer.js';
import { readFrom } from '../scratch/spill.js';
import { PARTS, Part, type PassSettings, type Spilled, writeHead } from './drafts.js';
import { FactReader, type ProductFacts } from './facts.js';
import { JsonWriter } from './json-writer.js';

/** From `other` on, a document is emitted; from `product` on, with boosts. */
export const Fate = {
  none: 0,
  reject: 1,
  orphan: 2,
  other: 3,
  product: 4,
  productAndPseudo: 5,
  variant: 6,
  untitledVariant: 7,
} as const;

export interface Plan {
  spilled: Spilled;
  fates: Uint8Array;
  /** Extents of facts: a product's variants' and then -1, else its own; for an untitled variant, its product's. */
  links: Float64Array;
  firstSequence: number;
  ranges: BoostRanges;
}

export interface Completed {
  /** NDJSON. */
  records: Uint8Array;
  rejects: Reject[];
  report: Report;
}

export class SecondPass {
  private readonly drafts = new ByteWriter(1 << 20);
  private readonly facts: FactReader;
  /** The start of each member that is written here for every record, and where they end. */
  private readonly labels = new ByteWriter(256);
  private readonly labelEnds = [0];

  constructor(private readonly settings: PassSettings) {
    this.facts = new FactReader(settings.factSpill);
    for (const label of [
      ...BOOST_FIELDS.map((name) => `,"${name}":`),
      `,"makairaImport":"${settings.now}","sequence":`,
    ]) {
      this.labels.text(label);
      this.labelEnds.push(this.labels.length);
    }
  }

  run({ spilled, fates, links, firstSequence, ranges }: Plan): Completed {
    const { spill, emit } = this.settings;
    const { drafts } = this;
    drafts.reserve(spilled.drafts[1]);
    readFrom(spill, spilled.drafts, drafts.buffer);
    const offsets = readFrom(spill, spilled.offsets, new Uint32Array(PARTS * spilled.count + 1));
    const rankings = readFrom(spill, spilled.rankings, new Float64Array(RANKING_LENGTH * spilled.count));
    const out = new JsonWriter(spilled.drafts[1] + 512 * spilled.count);
    const rejects: Reject[] = [];
    const tally = new Tally();
    let input: Item[] | undefined;
    let sequence = firstSequence;
    let link = 0;
    const productFacts = (): ProductFacts => {
      link += 2;
      return this.facts.ofProduct(links.subarray(link - 2, link));
    };
    const variantFacts = (): Iterable<AttributeEntry[]> => {
      const first = link;
      link = links.indexOf(-1, first) + 1;
      return this.facts.ofVariants(links.subarray(first, link - 1));
    };
    const end = (index: number, fate: number): void => {
      for (let boost = 0; fate >= Fate.product && boost < BOOST_FIELDS.length; boost++) {
        const score = boostOf(boost, ranges, rankings, RANKING_LENGTH * index);
        if (!Number.isNaN(score)) this.writeNumber(out, boost, score);
      }
      if (emit === 'records') this.writeNumber(out, BOOST_FIELDS.length, sequence++);
      out.text('}\n');
    };

    for (let index = 0; index < fates.length; index++) {
      const fate = fates[index] as number;
      const body = offsets[PARTS * index + Part.body] as number;
      const head = offsets[PARTS * index + Part.head] as number;
      const own = offsets[PARTS * index + Part.own] as number;
      if (fate === Fate.reject) rejects.push(JSON.parse(drafts.buffer.toString('utf8', body, head)));
      if (fate === Fate.orphan) {
        input ??= this.readInput(spilled);
        const { id, type, parent } = JSON.parse(`${drafts.buffer.toString('utf8', head, own)}}`);
        const reject = rejectOf(spilled.input?.source ?? '', input[index] as Item, {
          id,
          type,
          errors: [orphanError(parent)],
        });
        tally.reject(reject);
        rejects.push(reject);
      }
      if (fate < Fate.other) continue;

      out.copy(drafts, head, own);
      out.copy(drafts, body, head);
      out.copy(drafts, own, offsets[PARTS * index + PARTS] as number);
      if (fate === Fate.untitledVariant) out.member('title', productFacts().title);
      if (fate === Fate.product) out.member('attributes', aggregate(variantFacts()));
      if (fate === Fate.productAndPseudo) {
        const { id, offered } = productFacts();
        const pseudo: Document = pseudoVariantOf({ id, type: 'product' });
        out.member('attributes', aggregate([offered]));
        end(index, fate);
        writeHead(out, pseudo);
        out.copy(drafts, body, head);
        out.members(ownFields(pseudo, emit));
      }
      end(index, fate);
    }
    return { records: out.written(), rejects, report: tally.report() };
  }

  private writeNumber(out: JsonWriter, label: number, value: number): void {
    out.copy(this.labels, this.labelEnds[label] as number, this.labelEnds[label + 1] as number);
    out.number(value);
  }

  private readInput({ input }: Spilled): Item[] {
    if (!input) return [];
    const { source, extent, firstLine } = input;
    const lines = readFrom(this.settings.spill, extent, Buffer.allocUnsafe(extent[1]));
    return firstLine === undefined ? JSON.parse(lines.toString()) : itemsOf({ source, lines, firstLine });
  }
}
