/** How many documents showed something, and the first few of them: the evidence for a piece of advice. */
import { type Place, quote } from '../../documents/findings.js';
import type { Json } from '../../json/exact.js';
import type { AdviceCode } from '../advice.js';
import { type Example, type Finding, MAX_EXAMPLES } from '../tally.js';

/** One document. There is one such object for each, so identity tells documents apart. */
export interface Origin extends Place {
  id: string;
}

export interface Occurrences {
  count: number;
  first: [Origin, value: Json | undefined][];
  last?: Origin;
}

export const noOccurrences = (): Occurrences => ({ count: 0, first: [] });

/** Counts a document once, however often it shows the thing. */
export function see(occurrences: Occurrences, origin: Origin, value?: Json, keep = MAX_EXAMPLES): void {
  if (occurrences.last === origin) return;
  occurrences.last = origin;
  if (occurrences.count++ < keep) occurrences.first.push([origin, value === undefined ? value : excerpt(value)]);
}

export function addOccurrences(occurrences: Occurrences, later: Occurrences, keep = MAX_EXAMPLES): void {
  occurrences.count += later.count;
  if (occurrences.first.length < keep) occurrences.first.push(...later.first.slice(0, keep - occurrences.first.length));
}

/** Like `quote`, for what is kept long: a slice of a string would keep the whole string in memory. */
export function excerpt<Value extends Json>(value: Value): Value {
  const short = quote(value);
  return (short === value ? value : structuredClone(short)) as Value;
}

/** Adds up `evidence`, and takes examples from each part of it in turn. */
export function advise(
  code: AdviceCode,
  field: string | undefined,
  evidence: Occurrences[],
  message: string,
  count = evidence.reduce((sum, part) => sum + part.count, 0),
): Finding {
  const examples: Example[] = [];
  for (let turn = 0; turn < MAX_EXAMPLES; turn++) {
    for (const { first } of evidence.slice(0, MAX_EXAMPLES)) {
      const [origin, value] = first[turn] ?? [];
      if (origin && examples.length < MAX_EXAMPLES) examples.push({ ...origin, value, message });
    }
  }
  return { code, severity: 'advice', field, count, examples };
}

/** The entry under `key`, made if it is new and the map has fewer than `most`. */
export function entryOf<Key, Entry>(
  map: Map<Key, Entry>,
  key: Key,
  most: number,
  make: () => Entry,
): Entry | undefined {
  let entry = map.get(key);
  if (entry === undefined && map.size < most) {
    entry = make();
    map.set(key, entry);
  }
  return entry;
}
