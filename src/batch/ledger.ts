/**
 * The one thing that a run keeps in memory: a few numbers for each item, to tell what becomes of it. Items, keys and
 * family rules count from 1 here, so that 0 can mean none.
 */

import { ByteWriter } from '../buffers/byte-writer.js';
import { table } from '../buffers/column.js';
import { KeyTable } from '../buffers/key-table.js';
import { readFrom, type Spill } from '../buffers/spill.js';
import type { FamilyRules } from '../documents/family-rules.js';
import { duplicateWarning, type Place } from '../documents/findings.js';
import { asBuffer } from '../read/chunk.js';
import { type BoostRanges, emptyRanges, RANKING_LENGTH, widenRanges } from '../records/boosts.js';
import { pseudoIdOf } from '../records/generated.js';
import type { Tally } from '../report/tally.js';
import { CELLS, Cell, Flag, Kind, type Spilled } from './drafts.js';
import type { DraftedChunk } from './first-pass.js';
import { esIdInKey, nameInKey, writeKey } from './keys.js';
import { Fate, type Plan } from './second-pass.js';

interface Entered {
  spilled: Spilled;
  /** The number of its first item. */
  first: number;
}

const PSEUDO_KEY_LENGTH = 33;
const KIND_BITS = 3;

export class Ledger {
  count = 0;
  readonly keys = new KeyTable();
  readonly rules: (FamilyRules | undefined)[] = [undefined];
  readonly items = table(
    'kindAndFlags',
    'nextVariant',
    'line',
    'key',
    'familyKey',
    'chunk',
    'summaryEnd',
    'draftEnd',
    'rules',
  );
  /** All are numbers of items. `latest` is 0 after a deletion. */
  private readonly byKey = table('latest', 'firstArrival', 'firstVariant');
  private readonly chunks: Entered[] = [];
  private readonly rulesByText = new Map<string, number>();
  private mayHavePseudoIds = false;

  /** `tally` gets the counts and the duplicates. */
  constructor(private readonly tally: Tally) {
    this.keys.numberOf(new Uint8Array(0), 0, 0);
  }

  /** Takes the chunks in feed order. */
  enter({ spilled, cells, keys: keyBytes, rules }: DraftedChunk): void {
    const { items } = this;
    const keys = asBuffer(keyBytes);
    const chunk = this.chunks.push({ spilled, first: this.count + 1 }) - 1;
    const ruleNumbers = [0, ...rules.map((it) => this.numberOfRules(it))];
    for (let row = 0, keyStart = 0; row < cells.length; row += CELLS) {
      const item = ++this.count;
      const kind = cells[row + Cell.kind] as number;
      const keyEnd = cells[row + Cell.keyEnd] as number;
      const familyKeyEnd = cells[row + Cell.familyKeyEnd] as number;
      const key = this.keys.numberOf(keys, keyStart, keyEnd);
      items.chunk.set(item, chunk);
      items.kindAndFlags.set(item, kind | ((cells[row + Cell.flags] as number) << KIND_BITS));
      items.line.set(item, cells[row + Cell.line] as number);
      items.key.set(item, key);
      items.familyKey.set(item, familyKeyEnd > keyEnd ? this.keys.numberOf(keys, keyEnd, familyKeyEnd) : key);
      items.summaryEnd.set(item, cells[row + Cell.summaryEnd] as number);
      items.draftEnd.set(item, cells[row + Cell.draftEnd] as number);
      items.rules.set(item, ruleNumbers[cells[row + Cell.rules] as number] as number);
      this.mayHavePseudoIds ||= kind === Kind.variant && keyEnd - keyStart === PSEUDO_KEY_LENGTH;
      keyStart = familyKeyEnd;
      if (kind === Kind.reject) continue;
      const earlier = this.byKey.latest.get(key);
      if (earlier) this.tally.counts.superseded++;
      if (kind === Kind.deletion) this.tally.counts.deleted++;
      else if (earlier) this.warnOfDuplicate(earlier, item);
      else if (!this.byKey.firstArrival.get(key)) this.byKey.firstArrival.set(key, item);
      this.byKey.latest.set(key, kind === Kind.deletion ? 0 : item);
    }
  }

  /** Once the feed has ended: links each family's variants, in the order in which they first arrived. */
  linkFamilies(): void {
    for (let item = this.count; item > 0; item--) {
      const key = this.items.key.get(item);
      const latest = this.byKey.latest.get(key);
      if (this.byKey.firstArrival.get(key) !== item || this.kindOf(latest) !== Kind.variant) continue;
      const familyKey = this.items.familyKey.get(latest);
      this.items.nextVariant.set(latest, this.byKey.firstVariant.get(familyKey));
      this.byKey.firstVariant.set(familyKey, latest);
    }
  }

  /** The boost ranges over all that is emitted. */
  readRanges(spill: Spill): BoostRanges {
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
        const item = first + index;
        let fate = this.fateOf(item);
        if (fate === Fate.product) {
          let variant = this.byKey.firstVariant.get(this.items.key.get(item));
          if (!variant && pseudoVariants) fate = this.isPseudoIdTaken(item) ? Fate.productAlone : Fate.productAndPseudo;
          for (; variant; variant = this.items.nextVariant.get(variant)) this.link(links, variant);
          if (fate === Fate.product) links.push(-1);
          else this.link(links, item);
        }
        if (fate === Fate.untitledVariant) this.link(links, this.byKey.latest.get(this.items.familyKey.get(item)));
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
    for (let item = 1; item <= this.count; item++) {
      if (this.fateOf(item) !== Fate.product || !this.has(item, Flag.active)) continue;
      const key = this.items.key.get(item);
      let member = this.byKey.firstVariant.get(key) || item;
      while (member && !this.has(member, Flag.buyable)) member = this.items.nextVariant.get(member);
      if (!member) yield [nameInKey(this.keys.keyOf(key)), this.placeOf(item)];
    }
  }

  /** The `es_id` of each deletion that no later document undid. */
  *deletions(): Generator<string> {
    for (let item = 1; item <= this.count; item++) {
      const key = this.items.key.get(item);
      if (this.kindOf(item) === Kind.deletion && !this.byKey.latest.get(key)) yield esIdInKey(this.keys.keyOf(key));
    }
  }

  kindOf(item: number): number {
    return this.items.kindAndFlags.get(item) & ((1 << KIND_BITS) - 1);
  }

  placeOf(item: number): Place {
    return { source: this.chunkOf(item).spilled.source, line: this.items.line.get(item) };
  }

  /** The arguments of `Draft.read`. */
  draftOf(item: number): [position: number, start: number, end: number] {
    const { spilled, first } = this.chunkOf(item);
    const { draftEnd } = this.items;
    return [spilled.bytes[0], item === first ? spilled.firstDraft : draftEnd.get(item - 1), draftEnd.get(item)];
  }

  private chunkOf(item: number): Entered {
    return this.chunks[this.items.chunk.get(item)] as Entered;
  }

  private numberOfRules(rules: FamilyRules): number {
    const text = JSON.stringify(rules);
    if (!this.rulesByText.has(text)) this.rulesByText.set(text, this.rules.push(rules) - 1);
    return this.rulesByText.get(text) as number;
  }

  private has(item: number, flag: number): boolean {
    return ((this.items.kindAndFlags.get(item) >> KIND_BITS) & flag) !== 0;
  }

  private fateOf(item: number): number {
    const kind = this.kindOf(item);
    if (kind === Kind.reject) return Fate.reject;
    if (this.byKey.latest.get(this.items.key.get(item)) !== item) return Fate.none;
    if (kind !== Kind.variant) return kind === Kind.product ? Fate.product : Fate.other;
    if (!this.byKey.latest.get(this.items.familyKey.get(item))) return Fate.orphan;
    return this.has(item, Flag.untitled) ? Fate.untitledVariant : Fate.variant;
  }

  /** A real variant keeps its record, as when a connector's pseudo variant has moved to another product. */
  private isPseudoIdTaken(product: number): boolean {
    if (!this.mayHavePseudoIds) return false;
    const key = new ByteWriter(PSEUDO_KEY_LENGTH);
    writeKey(key, 'variant', pseudoIdOf(nameInKey(this.keys.keyOf(this.items.key.get(product)))));
    const latest = this.byKey.latest.get(Math.max(0, this.keys.find(key.buffer, 0, key.length)));
    return latest > 0 && this.fateOf(latest) >= Fate.other;
  }

  private link(links: number[], item: number): void {
    const { spilled, first } = this.chunkOf(item);
    const start = item === first ? 0 : this.items.summaryEnd.get(item - 1);
    const length = this.items.summaryEnd.get(item) - start;
    if (length > 0) links.push(spilled.summaries[0] + start, length);
  }

  private warnOfDuplicate(earlier: number, later: number): void {
    const id = nameInKey(this.keys.keyOf(this.items.key.get(later)));
    this.tally.note('warning', [duplicateWarning(this.placeOf(earlier), this.placeOf(later))], this.placeOf(later), id);
  }
}
