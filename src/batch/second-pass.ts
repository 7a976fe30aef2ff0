/** Completes one chunk's drafts to records. */

import { ByteWriter } from '../buffers/byte-writer.js';
import { readFrom } from '../buffers/spill.js';
import type { AttributeEntry } from '../documents/document.js';
import { orphanError, type Reject } from '../documents/findings.js';
import { rejectOf } from '../documents/item.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { writeMember, writeNumber } from '../json/writer.js';
import { aggregate } from '../records/attributes.js';
import { type BoostRanges, boostOf, RANKING_LENGTH } from '../records/boosts.js';
import { pseudoVariantOf } from '../records/generated.js';
import { type Report, Tally } from '../report/tally.js';
import {
  CELLS,
  Cell,
  Draft,
  type Output,
  type PassSettings,
  Piece,
  type Spilled,
  writeHead,
  writeOwnFields,
} from './drafts.js';
import { type ProductSummary, SummaryReader } from './family-summaries.js';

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
  private readonly draft: Draft;
  private readonly summaries: SummaryReader;
  /** The start of each member that is written here for every record, and where they end. */
  private readonly labels = new ByteWriter(256);
  private readonly labelEnds = [0];

  // Of the plan in hand:
  private out = new ByteWriter(0);
  private rankings = new Float64Array(0);
  private link = 0;
  private sequence = 0;

  constructor(
    private readonly settings: PassSettings,
    private readonly output: Output,
  ) {
    this.draft = new Draft(settings.spill);
    this.summaries = new SummaryReader(settings.summarySpill);
    const stamp = `,"makairaImport":"${output.now}","sequence":`;
    for (const label of [...BOOST_FIELDS.map((name) => `,"${name}":`), stamp]) {
      this.labels.text(label);
      this.labelEnds.push(this.labels.length);
    }
  }

  run(plan: Plan): Completed {
    const { spilled, fates } = plan;
    const { spill } = this.settings;
    const { draft } = this;
    draft.readChunk(spilled.bytes);
    const cells = readFrom(spill, spilled.cells, new Int32Array(CELLS * spilled.count));
    this.rankings = readFrom(spill, spilled.rankings, new Float64Array(RANKING_LENGTH * spilled.count));
    this.out = new ByteWriter(spilled.bytes[1] + 512 * spilled.count);
    this.sequence = plan.firstSequence;
    this.link = 0;
    const rejects: Reject[] = [];
    const tally = new Tally();
    fates.forEach((fate, index) => {
      draft.moveTo(cells[CELLS * index + Cell.draftEnd] as number);
      if (fate >= Fate.other) this.complete(plan, index);
      else if (fate === Fate.reject) rejects.push(JSON.parse(draft.text(Piece.input)));
      else if (fate === Fate.orphan) {
        const { id, type, parent } = JSON.parse(`${draft.text(Piece.head)}}`);
        const item = { line: cells[CELLS * index + Cell.line] as number, text: draft.text(Piece.input) };
        const reject = rejectOf(spilled.source, item, { id, type, errors: [orphanError(parent)] });
        tally.reject(reject);
        rejects.push(reject);
      }
    });
    return { records: this.out.written(), rejects, report: tally.report() };
  }

  private complete(plan: Plan, index: number): void {
    const { out, draft } = this;
    const fate = plan.fates[index];
    draft.copy(out, Piece.head);
    draft.copyBody(out);
    draft.copy(out, Piece.ownFields);
    if (fate === Fate.other) draft.copy(out, Piece.tail);
    if (fate === Fate.untitledVariant) writeMember(out, 'title', this.productSummary(plan).title);
    if (fate === Fate.product) writeMember(out, 'attributes', aggregate(this.variantSummaries(plan)));
    if (fate === Fate.productAlone) writeMember(out, 'attributes', aggregate([this.productSummary(plan).offered]));
    if (fate === Fate.productAndPseudo) {
      const { id, offered } = this.productSummary(plan);
      const pseudo = pseudoVariantOf({ id, type: 'product' });
      writeMember(out, 'attributes', aggregate([offered]));
      this.end(plan, index);
      writeHead(out, pseudo);
      draft.copyBody(out);
      writeOwnFields[this.output.emit](out, pseudo);
    }
    this.end(plan, index);
  }

  private end({ fates, ranges }: Plan, index: number): void {
    for (let boost = 0; fates[index] !== Fate.other && boost < BOOST_FIELDS.length; boost++) {
      const score = boostOf(boost, ranges, this.rankings, RANKING_LENGTH * index);
      if (!Number.isNaN(score)) this.writeLabelled(boost, score);
    }
    if (this.output.emit === 'records') this.writeLabelled(BOOST_FIELDS.length, this.sequence++);
    this.out.text('}\n');
  }

  private writeLabelled(label: number, value: number): void {
    this.out.copy(this.labels, this.labelEnds[label] as number, this.labelEnds[label + 1] as number);
    writeNumber(this.out, value);
  }

  private productSummary({ links }: Plan): ProductSummary {
    this.link += 2;
    return this.summaries.ofProduct(links.subarray(this.link - 2, this.link));
  }

  private variantSummaries({ links }: Plan): Iterable<AttributeEntry[]> {
    const first = this.link;
    this.link = links.indexOf(-1, first) + 1;
    return this.summaries.ofVariants(links.subarray(first, this.link - 1));
  }
}
