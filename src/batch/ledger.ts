/** The one thing that a run keeps in memory: a few numbers for each document, to tell what becomes of it. */

import { ByteWriter } from '../buffers/byte-writer.js';
import { table } from '../buffers/column.js';
import { KeyTable } from '../buffers/key-table.js';
import { readFrom, type Spill } from '../buffers/spill.js';
import { duplicateWarning, type Place } from '../documents/findings.js';
import { asBuffer } from '../read/chunk.js';
import { type BoostRanges, emptyRanges, RANKING_LENGTH, widenRanges } from '../records/boosts.js';
import { pseudoIdOf } from '../records/generated.js';
import type { Tally } from '../report/tally.js';
import { Flag, Kind, ROW, Row, type Spilled } from './drafts.js';
import type { Drafted } from './first-pass.js';
import { esIdInKey, nameInKey, writeKey } from './keys.js';
import { Fate, type Plan } from './second-pass.js';

interface Entered {
  spilled: Spilled;
  /** The number of its first document. Documents count from 1, so that 0 can mean none. */
  first: number;
}

const PSEUDO_KEY_LENGTH = 33;

export class Ledger {
  private readonly chunks: Entered[] = [];
  private readonly keys = new KeyTable();
  private readonly factPositions: number[] = [];
  private next = 1;
  private mayHavePseudoIds = false;

  private readonly documents = table(
    'kindAndFlags',
    'nextVariant',
    'line',
    'key',
    'productKey',
    'chunk',
    'factsStart',
    'factsLength',
  );
  /** All are numbers of documents. */
  private readonly byKey = table('latest', 'firstArrival', 'firstVariant');

  constructor(private readonly tally: Tally) {}

  /** Takes the chunks in feed order. */
  enter({ spilled, rows, keys: keyBytes }: Drafted): void {
    const keys = asBuffer(keyBytes);
    const chunk = this.chunks.push({ spilled, first: this.next }) - 1;
    this.factPositions.push(spilled.facts[0]);
    for (let row = 0; row < rows.length; row += ROW) {
      const document = this.next++;
      const kind = rows[row + Row.kind] as number;
      if (kind === Kind.reject) continue;
      const keyStart = row && (rows[row - ROW + Row.productKeyEnd] as number);
      const keyEnd = rows[row + Row.keyEnd] as number;
      const factsStart = row && (rows[row - ROW + Row.factsEnd] as number);
      const key = this.keys.numberOf(keys, keyStart, keyEnd);
      const { documents } = this;
      documents.chunk.set(document, chunk);
      documents.kindAndFlags.set(document, kind | (rows[row + Row.flags] as number));
      documents.line.set(document, rows[row + Row.line] as number);
      documents.key.set(document, key);
      documents.factsStart.set(document, factsStart);
      documents.factsLength.set(document, (rows[row + Row.factsEnd] as number) - factsStart);
      if (kind >= Kind.variant) {
        this.mayHavePseudoIds ||= keyEnd - keyStart === PSEUDO_KEY_LENGTH;
        documents.productKey.set(document, this.keys.numberOf(keys, keyEnd, rows[row + Row.productKeyEnd] as number));
      }
      const earlier = this.byKey.latest.get(key);
      if (earlier) this.tally.counts.superseded++;
      if (kind === Kind.deletion) this.tally.counts.deleted++;
      else if (earlier) this.warnOfDuplicate(earlier, document);
      else if (!this.byKey.firstArrival.get(key)) this.byKey.firstArrival.set(key, document);
      this.byKey.latest.set(key, kind === Kind.deletion ? 0 : document);
    }
  }

  /** Once the feed has ended: links each family's variants, and finds the boost ranges over all that is emitted. */
  close(spill: Spill): BoostRanges {
    for (let document = this.next - 1; document > 0; document--) {
      const key = this.documents.key.get(document);
      const latest = this.byKey.latest.get(key);
      if (this.byKey.firstArrival.get(key) !== document || this.kindOf(latest) < Kind.variant) continue;
      const productKey = this.documents.productKey.get(latest);
      this.documents.nextVariant.set(latest, this.byKey.firstVariant.get(productKey));
      this.byKey.firstVariant.set(productKey, latest);
    }
    const ranges = emptyRanges();
    for (const { spilled, first } of this.chunks) {
      const rankings = readFrom(spill, spilled.rankings, new Float64Array(RANKING_LENGTH * spilled.count));
      for (let index = 0; index < spilled.count; index++) {
        if (this.fateOf(first + index) >= Fate.product) widenRanges(ranges, rankings, RANKING_LENGTH * index);
      }
    }
    return ranges;
  }

  /** What the second pass is to do with each chunk. Counts the records as it goes. */
  *plans(ranges: BoostRanges, pseudoVariants: boolean): Generator<Plan> {
    const { counts } = this.tally;
    for (const { spilled, first } of this.chunks) {
      const fates = new Uint8Array(spilled.count);
      const links: number[] = [];
      const firstSequence = counts.records + 1;
      for (let index = 0; index < spilled.count; index++) {
        const document = first + index;
        let fate = this.fateOf(document);
        if (fate === Fate.product) {
          let variant = this.byKey.firstVariant.get(this.documents.key.get(document));
          if (!variant && pseudoVariants)
            fate = this.isPseudoIdTaken(document) ? Fate.productAlone : Fate.productAndPseudo;
          for (; variant; variant = this.documents.nextVariant.get(variant)) this.link(links, variant);
          if (fate === Fate.product) links.push(-1);
          else this.link(links, document);
        }
        if (fate === Fate.untitledVariant)
          this.link(links, this.byKey.latest.get(this.documents.productKey.get(document)));
        if (fate >= Fate.other) {
          counts.accepted++;
          counts.records += fate === Fate.productAndPseudo ? 2 : 1;
        }
        fates[index] = fate;
      }
      yield { spilled, fates, links: Float64Array.from(links), firstSequence, ranges };
    }
  }

  /** The active products of which no variant, real or pseudo, can be bought. */
  *unbuyable(): Generator<[id: string, place: Place]> {
    for (let document = 1; document < this.next; document++) {
      if (this.fateOf(document) !== Fate.product || !this.has(document, Flag.active)) continue;
      const key = this.documents.key.get(document);
      let member = this.byKey.firstVariant.get(key) || document;
      while (member && !this.has(member, Flag.buyable)) member = this.documents.nextVariant.get(member);
      if (!member) yield [nameInKey(this.keys.keyOf(key)), this.placeOf(document)];
    }
  }

  /** The `es_id` of each deletion that no later document undid. */
  *deletions(): Generator<string> {
    for (let document = 1; document < this.next; document++) {
      const key = this.documents.key.get(document);
      if (this.kindOf(document) === Kind.deletion && !this.byKey.latest.get(key)) yield esIdInKey(this.keys.keyOf(key));
    }
  }

  private kindOf(document: number): number {
    return this.documents.kindAndFlags.get(document) & ~(Flag.active | Flag.buyable);
  }

  private has(document: number, flag: number): boolean {
    return (this.documents.kindAndFlags.get(document) & flag) !== 0;
  }

  private fateOf(document: number): number {
    const kind = this.kindOf(document);
    if (kind === Kind.reject) return Fate.reject;
    if (this.byKey.latest.get(this.documents.key.get(document)) !== document) return Fate.none;
    if (kind < Kind.variant) return kind === Kind.product ? Fate.product : Fate.other;
    if (!this.byKey.latest.get(this.documents.productKey.get(document))) return Fate.orphan;
    return kind === Kind.variant ? Fate.variant : Fate.untitledVariant;
  }

  /** A real variant keeps its record, as when a connector's pseudo variant has moved to another product. */
  private isPseudoIdTaken(product: number): boolean {
    if (!this.mayHavePseudoIds) return false;
    const key = new ByteWriter(PSEUDO_KEY_LENGTH);
    writeKey(key, 'variant', pseudoIdOf(nameInKey(this.keys.keyOf(this.documents.key.get(product)))));
    const latest = this.byKey.latest.get(this.keys.numberOf(key.buffer, 0, key.length));
    return latest > 0 && this.fateOf(latest) >= Fate.other;
  }

  private link(links: number[], document: number): void {
    const { chunk, factsStart, factsLength } = this.documents;
    const position = (this.factPositions[chunk.get(document)] as number) + factsStart.get(document);
    if (factsLength.get(document) > 0) links.push(position, factsLength.get(document));
  }

  private placeOf(document: number): Place {
    return {
      source: (this.chunks[this.documents.chunk.get(document)] as Entered).spilled.source,
      line: this.documents.line.get(document),
    };
  }

  private warnOfDuplicate(earlier: number, later: number): void {
    const id = nameInKey(this.keys.keyOf(this.documents.key.get(later)));
    this.tally.note('warning', [duplicateWarning(this.placeOf(earlier), this.placeOf(later))], this.placeOf(later), id);
  }
}
