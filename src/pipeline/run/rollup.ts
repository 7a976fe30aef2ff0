/** The fields that products get from all of their variants. What the variants say waits on disk until the feed ends. */

import type { Extent } from '../../buffers/spill.js';
import type { Spool } from '../../buffers/spool.js';
import { CastWarning, castBool } from '../../fields/cast.js';
import { castPrice } from '../../fields/numbers.js';
import { isScalar, type JsonObject, parseJson, stringifyJson } from '../../json/exact.js';
import type { Compiled } from '../compile/compile.js';
import type { Mapped } from '../compile/rule.js';
import { entriesOf } from '../spec/pipeline-file.js';
import type { ColumnFormats } from './column-formats.js';
import type { Families } from './families.js';

const COMBINE = {
  any: Math.max,
  max: Math.max,
  min: Math.min,
  sum: (a: number, b: number) => Number((a + b).toPrecision(15)),
};
const NOTES_A_BATCH = 2000;

/** `columns` is there only where a value is doubtful. */
type Note = { keys: string[]; document: JsonObject; columns?: Record<string, string> };

export class Rollup {
  private readonly totals: { field: string; way: keyof typeof COMBINE; values: Float64Array }[];
  private notes: Note[] = [];
  private readonly spooled: Extent[] = [];

  constructor(
    private readonly compiled: Compiled,
    private readonly spool: Spool,
    private readonly families: Families,
  ) {
    const ways = new Map(
      compiled.rules.flatMap(({ spec }) =>
        entriesOf(spec.rollup).flatMap(([field, way]) => (typeof way === 'string' ? [[field, way] as const] : [])),
      ),
    );
    this.totals = Array.from(ways, ([field, way]) => ({ field, way, values: new Float64Array() }));
  }

  get active(): boolean {
    return this.totals.length > 0;
  }

  note(keys: string[], variant: Mapped, doubtful: boolean): void {
    const document: JsonObject = {};
    for (const { field } of this.totals) document[field] = variant.document[field];
    if (this.notes.push({ keys, document, columns: doubtful ? variant.columns : undefined }) < NOTES_A_BATCH) return;
    this.spooled.push(this.spool.append(Buffer.from(stringifyJson(this.notes))));
    this.notes = [];
  }

  /** Once every product and every column's reading is known. */
  total(columnFormats: ColumnFormats): void {
    for (const total of this.totals) total.values = new Float64Array(this.families.count + 1).fill(Number.NaN);
    const addAll = (notes: Note[]): void => {
      for (const { keys, document, columns } of notes) {
        if (columns) columnFormats.settle({ document, columns });
        this.add(this.families.numberOf(keys), document);
      }
    };
    for (const extent of this.spooled) addAll(parseJson(this.spool.read(extent).toString()) as unknown as Note[]);
    addAll(this.notes);
  }

  /** Those of `fields` for which a variant of the product had a value. */
  of(product: number, fields: string[]): JsonObject {
    const found: JsonObject = {};
    for (const { field, way, values } of this.totals) {
      const value = values[product] as number;
      if (fields.includes(field) && !Number.isNaN(value)) found[field] = way === 'any' ? value > 0 : value;
    }
    return found;
  }

  private add(product: number, variant: JsonObject): void {
    const { ruleOf, conventions } = this.compiled;
    for (const { field, way, values } of this.totals) {
      const sent = variant[field] ?? (field === 'active' || field === 'onstock' ? true : null);
      if (sent === null || !isScalar(sent)) continue;
      const cast = (way === 'any' ? castBool : (ruleOf(field, 'top')?.type.cast ?? castPrice))(sent, conventions);
      const value = cast instanceof CastWarning ? cast.value : cast;
      if (typeof value !== 'number' && typeof value !== 'boolean') continue;
      const earlier = values[product] as number;
      values[product] = Number.isNaN(earlier) ? Number(value) : COMBINE[way](earlier, Number(value));
    }
  }
}
