/** How many documents showed something, and the first few of them: the evidence for a piece of advice. */
import { type Place, quote } from '../../documents/findings.js';
import type { Json } from '../../fields/json.js';
import type { AdviceCode } from '../advice.js';
import { type Example, type Finding, MOST_EXAMPLES } from '../tally.js';

/** One document. There is one such object for each, so identity tells documents apart. */
export interface Origin extends Place {
  id: string;
}

export interface Sightings {
  count: number;
  first: [Origin, value: Json | undefined][];
  last?: Origin;
}

export const noSightings = (): Sightings => ({ count: 0, first: [] });

/** Counts a document once, however often it shows the thing. */
export function see(sightings: Sightings, origin: Origin, value?: Json, keep = MOST_EXAMPLES): void {
  if (sightings.last === origin) return;
  sightings.last = origin;
  if (sightings.count++ < keep) sightings.first.push([origin, value === undefined ? value : excerpt(value)]);
}

export function addSightings(sightings: Sightings, later: Sightings, keep = MOST_EXAMPLES): void {
  sightings.count += later.count;
  if (sightings.first.length < keep) sightings.first.push(...later.first.slice(0, keep - sightings.first.length));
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
  evidence: Sightings[],
  message: string,
  count = evidence.reduce((sum, part) => sum + part.count, 0),
): Finding {
  const examples: Example[] = [];
  for (let turn = 0; turn < MOST_EXAMPLES; turn++) {
    for (const { first } of evidence.slice(0, MOST_EXAMPLES)) {
      const [origin, value] = first[turn] ?? [];
      if (origin && examples.length < MOST_EXAMPLES) examples.push({ ...origin, value, message });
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
