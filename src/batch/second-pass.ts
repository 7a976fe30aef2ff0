/** Completes one chunk's drafts to records. */

import { ByteWriter } from '../buffers/byte-writer.js';
import { readFrom } from '../buffers/spill.js';
import type { AttributeEntry } from '../documents/document.js';
import { orphanError, type Reject } from '../documents/findings.js';
import { type Item, rejectOf } from '../documents/item.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { writeMember, writeNumber } from '../json/writer.js';
import { itemsOf } from '../read/chunk.js';
import { aggregate } from '../records/attributes.js';
import { type BoostRanges, boostOf, RANKING_LENGTH } from '../records/boosts.js';
import { pseudoVariantOf } from '../records/generated.js';
import { type Report, Tally } from '../report/tally.js';
import { type PassSettings, ROW, Row, type Spilled, writeHead, writeOwnFields } from './drafts.js';
import { FactReader, type ProductFacts } from './family-summaries.js';

/** From `other` on, a document is emitted; from `product` on, with boosts. */
export const Fate = {
  none: 0,
  reject: 1,
  orphan: 2,
  other: 3,
  product: 4,
  productAndPseudo: 5,
  /** It aggregates from a pseudo variant that gets no record. */
  productAlone: 6,
  variant: 7,
  untitledVariant: 8,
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
  private readonly bytes = new ByteWriter(1 << 20);
  private readonly facts: FactReader;
  /** The start of each member that is written here for every record, and where they end. */
  private readonly labels = new ByteWriter(256);
  private readonly labelEnds = [0];

  // Of the plan in hand:
  private out = new ByteWriter(0);
  private pieces = new Int32Array(0);
  private rankings = new Float64Array(0);
  private link = 0;
  private sequence = 0;

  constructor(private readonly settings: PassSettings) {
    this.facts = new FactReader(settings.factSpill);
    const stamp = `,"makairaImport":"${settings.now}","sequence":`;
    for (const label of [...BOOST_FIELDS.map((name) => `,"${name}":`), stamp]) {
      this.labels.text(label);
      this.labelEnds.push(this.labels.length);
    }
  }

  run(plan: Plan): Completed {
    const { spilled, fates } = plan;
    const { spill } = this.settings;
    this.bytes.reserve(spilled.bytes[1]);
    readFrom(spill, spilled.bytes, this.bytes.buffer);
    const rows = readFrom(spill, spilled.rows, new Int32Array(ROW * spilled.count));
    this.pieces = readFrom(spill, spilled.pieces, new Int32Array(spilled.pieces[1] / 4));
    this.rankings = readFrom(spill, spilled.rankings, new Float64Array(RANKING_LENGTH * spilled.count));
    this.out = new ByteWriter(spilled.bytes[1] + 512 * spilled.count);
    this.sequence = plan.firstSequence;
    this.link = 0;
    const rejects: Reject[] = [];
    const tally = new Tally();
    let input: Item[] | undefined;
    fates.forEach((fate, index) => {
      const first = index && (rows[ROW * (index - 1) + Row.piecesEnd] as number);
      const head = (rows[ROW * index + Row.piecesEnd] as number) - 4;
      if (fate >= Fate.other) this.complete(plan, index, first, head);
      else if (fate === Fate.reject) rejects.push(JSON.parse(this.textOf(first)));
      else if (fate === Fate.orphan) {
        input ??= this.inputOf(spilled);
        const { id, type, parent } = JSON.parse(`${this.textOf(head)}}`);
        const reject = rejectOf(spilled.source, input[index] as Item, { id, type, errors: [orphanError(parent)] });
        tally.reject(reject);
        rejects.push(reject);
      }
    });
    return { records: this.out.written(), rejects, report: tally.report() };
  }

  /** `body` and `head` are places in `pieces`. */
  private complete(plan: Plan, index: number, body: number, head: number): void {
    const { out } = this;
    const fate = plan.fates[index];
    this.copy(head, head + 2);
    this.copy(body, head);
    this.copy(head + 2, head + 4);
    if (fate === Fate.untitledVariant) writeMember(out, 'title', this.productFacts(plan).title);
    if (fate === Fate.product) writeMember(out, 'attributes', aggregate(this.variantFacts(plan)));
    if (fate === Fate.productAlone) writeMember(out, 'attributes', aggregate([this.productFacts(plan).offered]));
    if (fate === Fate.productAndPseudo) {
      const { id, offered } = this.productFacts(plan);
      const pseudo = pseudoVariantOf({ id, type: 'product' });
      writeMember(out, 'attributes', aggregate([offered]));
      this.end(plan, index);
      writeHead(out, pseudo);
      this.copy(body, head);
      writeOwnFields[this.settings.emit](out, pseudo);
    }
    this.end(plan, index);
  }

  private copy(first: number, end: number): void {
    const { pieces } = this;
    for (let at = first; at < end; at += 2) this.out.copy(this.bytes, pieces[at] as number, pieces[at + 1] as number);
  }

  private end({ fates, ranges }: Plan, index: number): void {
    for (let boost = 0; fates[index] !== Fate.other && boost < BOOST_FIELDS.length; boost++) {
      const score = boostOf(boost, ranges, this.rankings, RANKING_LENGTH * index);
      if (!Number.isNaN(score)) this.writeLabelled(boost, score);
    }
    if (this.settings.emit === 'records') this.writeLabelled(BOOST_FIELDS.length, this.sequence++);
    this.out.text('}\n');
  }

  private writeLabelled(label: number, value: number): void {
    this.out.copy(this.labels, this.labelEnds[label] as number, this.labelEnds[label + 1] as number);
    writeNumber(this.out, value);
  }

  private productFacts({ links }: Plan): ProductFacts {
    this.link += 2;
    return this.facts.ofProduct(links.subarray(this.link - 2, this.link));
  }

  private variantFacts({ links }: Plan): Iterable<AttributeEntry[]> {
    const first = this.link;
    this.link = links.indexOf(-1, first) + 1;
    return this.facts.ofVariants(links.subarray(first, this.link - 1));
  }

  private textOf(piece: number): string {
    return this.bytes.buffer.toString('utf8', this.pieces[piece], this.pieces[piece + 1]);
  }

  private inputOf({ source, input: { length, firstLine } }: Spilled): Item[] {
    const lines = this.bytes.buffer.subarray(0, length);
    return firstLine === undefined ? JSON.parse(lines.toString()) : itemsOf({ source, lines, firstLine });
  }
}
