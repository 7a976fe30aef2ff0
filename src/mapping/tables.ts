/** Translates values through a pipeline's tables. */
import { isObject, isScalar, type Json } from '../fields/json.js';
import type { TableSpec } from './schema.js';

/** Where a branch of a nested table keeps its own value. */
const OWN = '.';
const LEVELS = '>';

const keyOf = (text: string): string =>
  text
    .normalize()
    .split(LEVELS)
    .map((level) => level.trim().replace(/\s+/g, ' '))
    .join(LEVELS);

/** Gives `undefined` for a value that the table lacks. Letter case counts only where the table has both spellings. */
export function translator(table: TableSpec): (value: Json) => Json | undefined {
  const entries = new Map<string, Json>();
  const add = (branch: TableSpec, levels: string[]): void => {
    for (const [key, entry] of Object.entries(branch)) {
      const path = key === OWN && levels.length > 0 ? levels : [...levels, key];
      if (isObject(entry)) add(entry as TableSpec, path);
      else entries.set(keyOf(path.join(LEVELS)), entry);
    }
  };
  add(table, []);
  const anyCase = new Map(Array.from(entries, ([key, entry]) => [key.toLowerCase(), entry]));
  return (value) => {
    if (value === null || !isScalar(value)) return undefined;
    const text = String(value);
    if (entries.has(text)) return entries.get(text);
    const key = keyOf(text);
    return entries.has(key) ? entries.get(key) : anyCase.get(key.toLowerCase());
  };
}
