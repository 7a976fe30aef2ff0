/** Completes one chunk's drafts to records. */
import type { AttributeEntry, Document } from '../documents/document.js';
import { orphanError, type Reject } from '../documents/findings.js';
import { type Item, rejectOf } from '../documents/item.js';
import { parseJson } from '../fields/json.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { itemsOf } from '../read/chunk.js';
import { aggregate } from '../records/attributes.js';
import { type BoostRanges, boostOf, RANKING_LENGTH } from '../records/boosts.js';
import { ownFields, pseudoVariantOf } from '../records/generated.js';
import { type Report, Tally } from '../report/tally.js';
import { ByteWriter } from './byte-writer.js';
import { PARTS, Part, type PassSettings, type Spilled, writeHead } from './drafts.js';
import { type Extent, readFrom } from './spill.js';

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
  /** Extents of other documents' facts: a product's variants and then -1, or an untitled variant's product. */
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

type ProductFacts = [id: string, title: string, offered: AttributeEntry[]];

export class SecondPass {
  private readonly drafts = new ByteWriter(1 << 20);
  private readonly facts = new ByteWriter(1 << 16);

  constructor(private readonly settings: PassSettings) {}

  run({ spilled, fates, links, firstSequence, ranges }: Plan): Completed {
    const { spill, emit, now } = this.settings;
    const drafts = this.read(spilled.drafts, this.drafts);
    const offsets = readFrom(spill, spilled.offsets, new Uint32Array(PARTS * spilled.count + 1));
    const rankings = readFrom(spill, spilled.rankings, new Float64Array(RANKING_LENGTH * spilled.count));
    const out = new ByteWriter(spilled.drafts[1] + 256 * spilled.count);
    const rejects: Reject[] = [];
    const tally = new Tally();
    let input: Item[] | undefined;
    let sequence = firstSequence;
    let link = 0;
    const nextFacts = (): unknown => this.readFacts([links[link++] as number, links[link++] as number]);
    function* variants(read: () => unknown): Generator<AttributeEntry[]> {
      while (links[link] !== -1) yield read() as AttributeEntry[];
      link++;
    }

    fates.forEach((fate, index) => {
      const at = (part: number): number => offsets[PARTS * index + part] as number;
      const text = (part: number): string => drafts.toString('utf8', at(part), at(part + 1));
      if (fate === Fate.reject) rejects.push(JSON.parse(text(Part.head)));
      if (fate === Fate.orphan) {
        input ??= this.readInput(spilled);
        const { id, type, parent } = JSON.parse(`${text(Part.head)}}`);
        const reject = rejectOf(spilled.input?.source ?? '', input[index] as Item, {
          id,
          type,
          errors: [orphanError(parent)],
        });
        tally.reject(reject);
        rejects.push(reject);
      }
      if (fate < Fate.other) return;

      let boosts = '';
      for (let boost = 0; boost < BOOST_FIELDS.length; boost++) {
        const score = boostOf(boost, ranges, rankings, RANKING_LENGTH * index);
        if (!Number.isNaN(score)) boosts += `,"${BOOST_FIELDS[boost]}":${score}`;
      }
      const end = (): void =>
        out.text(emit === 'feed' ? `${boosts}}\n` : `${boosts},"makairaImport":"${now}","sequence":${sequence++}}\n`);

      out.copy(drafts, at(Part.head), at(Part.facts));
      if (fate === Fate.untitledVariant) out.members({ title: (nextFacts() as ProductFacts)[1] });
      if (fate === Fate.product) out.members({ attributes: aggregate(variants(nextFacts)) });
      if (fate === Fate.productAndPseudo) {
        const [id, , offered] = parseJson(text(Part.facts)) as ProductFacts;
        const pseudo: Document = pseudoVariantOf({ id, type: 'product' });
        out.members({ attributes: aggregate([offered]) });
        end();
        writeHead(out, pseudo);
        out.copy(drafts, at(Part.body), at(Part.own));
        out.members(ownFields(pseudo, emit));
      }
      end();
    });
    return { records: out.written(), rejects, report: tally.report() };
  }

  private read(extent: Extent, scratch: ByteWriter): Buffer {
    scratch.reserve(extent[1]);
    return readFrom(this.settings.spill, extent, scratch.buffer);
  }

  private readFacts(extent: Extent): unknown {
    return parseJson(this.read(extent, this.facts).toString('utf8', 0, extent[1]));
  }

  private readInput({ input }: Spilled): Item[] {
    if (!input) return [];
    const { source, extent, firstLine } = input;
    const lines = readFrom(this.settings.spill, extent, Buffer.allocUnsafe(extent[1]));
    return firstLine === undefined ? JSON.parse(lines.toString()) : itemsOf({ source, lines, firstLine });
  }
}
