/** What it takes to map one document again. Stored rejects hold this, so its members keep their spelling. */
import { isObject, type Json, type JsonObject } from '../../json/exact.js';
import type { Readings } from './column-formats.js';

export interface Recipe {
  values: JsonObject;
  isJson: boolean;
  /** Absent where the row failed before any rule took it. */
  made?: { rule?: string; index: number };
  /** The row of a variant's product as JSON, where that is another row. */
  product?: string;
}

/** An `Item.row`: the item's recipe, and what the other rows of its feed had added. */
export type Replay = { origin: Recipe; readings?: Readings; rolledUp?: JsonObject };

/** The row with just one element of the list, lest each of 2,000 variants carry all the others. Else the row itself. */
export function narrowed(row: JsonObject, list: Json[], index: number): JsonObject {
  if (list.length < 2) return row;
  for (const [name, value] of Object.entries(row)) {
    const less = value === list ? [list[index] as Json] : isObject(value) ? narrowed(value, list, index) : value;
    if (less !== value) return { ...row, [name]: less };
  }
  return row;
}
