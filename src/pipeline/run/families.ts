/** What a run remembers of earlier rows: a few numbers for each product in memory, and the rest on disk. */

import { Column } from '../../buffers/column.js';
import { KeyTable } from '../../buffers/key-table.js';
import type { Spool } from '../../buffers/spool.js';
import { parseJson, stringifyJson } from '../../json/exact.js';
import type { Mapped } from '../compile/rule.js';

/** `row` is the product's own row as JSON, where rejects are to be replayed. */
export type Product = Mapped & { row?: string };

export class Families {
  private made = new KeyTable();
  private keys = new KeyTable();
  /** Products count from 1, so that 0 can mean none. */
  private productOfKey = new Column();
  /** A position and a length for each product. */
  private readonly extents: number[] = [];
  private last: { number: number; product: Product } | undefined;
  count = 0;

  constructor(private readonly spool: Spool) {}

  /** True the first time that it is asked about a document. */
  isFirst(type: string, id: string): boolean {
    const known = this.made.size;
    return numberIn(this.made, `${type}\n${id}`) === known;
  }

  /** Gives the product's number. Without `product`, only that is remembered. */
  add(keys: readonly string[], product?: Product): number {
    const number = ++this.count;
    for (const key of keys) this.productOfKey.set(numberIn(this.keys, key), number);
    if (!product) return number;
    this.extents.push(...this.spool.append(Buffer.from(stringifyJson(product))));
    this.last = { number, product };
    return number;
  }

  /** Once the feeds have ended, this frees memory for the steps that follow. Only `find` may still be wanted. */
  shrink(keepsFinding: boolean): void {
    this.made = new KeyTable();
    if (!keepsFinding) [this.keys, this.productOfKey] = [new KeyTable(), new Column()];
  }

  numberOf(keys: readonly string[]): number {
    for (const key of keys) {
      const number = this.productOfKey.get(numberIn(this.keys, key));
      if (number > 0) return number;
    }
    return 0;
  }

  find(keys: readonly string[]): Product | undefined {
    const number = this.numberOf(keys);
    if (number === 0) return undefined;
    if (this.last?.number !== number) {
      const bytes = this.spool.read(this.extents.slice(2 * number - 2, 2 * number) as [number, number]);
      this.last = { number, product: parseJson(bytes.toString()) as unknown as Product };
    }
    return this.last.product;
  }
}

function numberIn(table: KeyTable, text: string): number {
  const bytes = Buffer.from(text);
  return table.numberOf(bytes, 0, bytes.length);
}
