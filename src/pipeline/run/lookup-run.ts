/**
 * Gives each row what its `lookups` find in the other rows. The answer may stand in the last row, so all rows wait on
 * disk until the feeds have ended. It then becomes a column of the row, which a replay therefore has too.
 */
import { setImmediate } from 'node:timers/promises';
import { Column } from '../../buffers/column.js';
import { KeyTable } from '../../buffers/key-table.js';
import type { Extent } from '../../buffers/spill.js';
import { Spool } from '../../buffers/spool.js';
import { duplicateKeyWarning, type Place } from '../../documents/findings.js';
import { type Json, parseJson, setMember, stringifyJson } from '../../json/exact.js';
import type { Row, Rows } from '../../read/row.js';
import type { Compiled } from '../compile/compile.js';
import { keysIn, type Lookup } from '../compile/lookups.js';
import { RowFault, RowView, type Scope, type Spellings, scopeOf, spellingsOf, stepInto } from '../compile/scope.js';
import type { RunOptions } from '../settings.js';

export interface RowFeed {
  source: string;
  isJson: boolean;
  batches: AsyncIterable<Rows> | Iterable<Rows>;
}

/** Each row that asks gets a copy, so the work would otherwise grow with the square of the feed. */
const MAX_FOUND = 1000;

export async function* withLookups(
  compiled: Compiled,
  feeds: AsyncIterable<RowFeed> | Iterable<RowFeed>,
  options: RunOptions,
): AsyncGenerator<RowFeed> {
  if (compiled.lookups.length === 0) return yield* feeds;
  const run = new LookupRun(compiled, options);
  try {
    const held: (Omit<RowFeed, 'batches'> & { extents: Extent[] })[] = [];
    for await (const { source, isJson, batches } of feeds) {
      const extents: Extent[] = [];
      for await (const batch of batches) {
        extents.push(run.collect(source, batch));
        // A server has other things to answer.
        await setImmediate();
      }
      held.push({ source, isJson, extents });
    }
    for (const { source, isJson, extents } of held) yield { source, isJson, batches: run.answer(extents) };
  } finally {
    run.close();
  }
}

class LookupRun {
  private readonly rows = new Spool();
  private readonly offers = new Offers();
  private readonly names: string[];

  constructor(
    private readonly compiled: Compiled,
    private readonly options: RunOptions,
  ) {
    this.names = compiled.lookups.map(({ name }) => name);
  }

  collect(source: string, { header, rows }: Rows): Extent {
    const spellings = header && spellingsOf(header.names);
    for (const row of rows) {
      if (row.errors) continue;
      const scope = this.scopeOf(row, spellings);
      if (unlessFaulty(() => this.compiled.skips.some(([, holds]) => holds(scope)))) continue;
      for (const [index, lookup] of this.compiled.lookups.entries()) {
        for (const [keys, value] of unlessFaulty(() => lookup.offers(scope)) ?? []) {
          row.servesLookup = true;
          for (const key of keys) this.offer(lookup, `${index} ${key}`, value, { source, line: row.line });
        }
      }
    }
    return this.rows.append(Buffer.from(stringifyJson({ header, rows })));
  }

  *answer(extents: Extent[]): Generator<Rows> {
    for (const extent of extents) {
      const { header, rows } = parseJson(this.rows.read(extent).toString()) as unknown as Rows;
      header?.names.push(...this.names);
      const spellings = header && spellingsOf(header.names);
      for (const row of rows) {
        if (row.errors) continue;
        for (const name of this.names) setMember(row.values, name, []);
        for (const [index, lookup] of this.compiled.lookups.entries()) {
          // Each lookup has a scope of its own, since it may ask for what an earlier one has found.
          const keys = unlessFaulty(() => lookup.asks(this.scopeOf(row, spellings))) ?? [];
          if (keys.length > 0) setMember(row.values, lookup.name, this.find(lookup, index, keys));
        }
      }
      yield { header, rows };
    }
  }

  close(): void {
    this.rows.close();
    this.offers.close();
  }

  private offer({ unique }: Lookup, key: string, value: Json, place: Place): void {
    const first = unique ? this.offers.first(key) : undefined;
    if (!first) {
      this.offers.add(key, unique ? { value, place } : { value });
    } else if (stringifyJson(first.value) !== stringifyJson(value)) {
      const shown = key.slice(key.indexOf(' ') + 1);
      this.options.onWarning?.(place, duplicateKeyWarning(shown, first.place as Place, place));
    }
  }

  /** Breadth first, so that what a row asked for comes before what was reached from there. */
  private find({ climb }: Lookup, index: number, asked: string[]): Json[] {
    const found: Json[] = [];
    const keys = new Set(asked);
    for (const key of keys) {
      for (const { value } of this.offers.all(`${index} ${key}`)) {
        if (found.push(value) >= MAX_FOUND) return found;
        if (climb !== undefined) for (const next of keysIn(stepInto(value, climb))) keys.add(next);
      }
    }
    return found;
  }

  private scopeOf({ values }: Row, spellings: Spellings | undefined): Scope {
    return scopeOf(new RowView(values, spellings), this.compiled.settings.language ?? 'de', this.options.now);
  }
}

/** A row with a faulty value offers and asks nothing there. Where a field reads that value, mapping rejects the row. */
function unlessFaulty<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof RowFault) return undefined;
    throw error;
  }
}

type Offer = { value: Json; place?: Place };

/** The offers under each key, as a linked list in the order of their rows. Only numbers stay in memory. */
class Offers {
  private readonly spool = new Spool();
  private readonly keys = new KeyTable();
  /** By key. Offers count from 1, so that 0 can mean none. */
  private readonly firsts = new Column();
  private readonly lasts = new Column();
  /** By offer. */
  private readonly nexts = new Column();
  private readonly extents: number[] = [0, 0];

  add(key: string, offer: Offer): void {
    const bytes = Buffer.from(key);
    const slot = this.keys.numberOf(bytes, 0, bytes.length);
    const number = this.extents.push(...this.spool.append(Buffer.from(stringifyJson(offer)))) / 2 - 1;
    const last = this.lasts.get(slot);
    if (last === 0) this.firsts.set(slot, number);
    else this.nexts.set(last, number);
    this.lasts.set(slot, number);
  }

  first(key: string): Offer | undefined {
    return this.all(key).next().value;
  }

  *all(key: string): Generator<Offer, undefined> {
    const bytes = Buffer.from(key);
    const slot = this.keys.find(bytes, 0, bytes.length);
    for (let number = slot < 0 ? 0 : this.firsts.get(slot); number !== 0; number = this.nexts.get(number)) {
      yield parseJson(
        this.spool.read(this.extents.slice(2 * number, 2 * number + 2) as Extent).toString(),
      ) as unknown as Offer;
    }
  }

  close(): void {
    this.spool.close();
  }
}
