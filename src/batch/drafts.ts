/**
 * What the first pass leaves on disk for the second. A draft is a record in bytes, short of what its family and the
 * boost ranges decide, so that the second pass appends to it and never parses it.
 */
import type { Document } from '../documents/document.js';
import type { NormalizeOptions } from '../documents/settings.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import type { Emit } from '../records/generated.js';
import type { Extent, Spill } from '../scratch/spill.js';
import type { JsonWriter } from './json-writer.js';

/** What every thread knows about the run. */
export interface PassSettings {
  spill: Spill;
  factSpill: Spill;
  normalize: NormalizeOptions;
  emit: Emit;
  /** For `makairaImport`. */
  now: string;
  survey: boolean;
}

export const Kind = { reject: 0, deletion: 1, other: 2, product: 3, variant: 4, untitledVariant: 5 } as const;

export const Flag = { active: 1, buyable: 2 } as const;

/** A pseudo variant takes its product's `body` and has the other parts anew. A reject is JSON in `body`. */
export const Part = { body: 0, head: 1, own: 2 } as const;
export const PARTS = 3;

/** One chunk's drafts. */
export interface Spilled {
  count: number;
  drafts: Extent;
  /** Where each part of each draft starts within `drafts`, and where the last one ends. */
  offsets: Extent;
  rankings: Extent;
  facts: Extent;
  /** The chunk as it came, if it has variants: only the end of the feed shows which of them are rejects. */
  input?: { source: string; extent: Extent; firstLine?: number };
}

/** The fields that `head` and `own` hold or that the second pass writes. */
export const OUTSIDE_BODY: readonly string[] = ['id', 'type', 'parent', 'delete', 'isPseudo', ...BOOST_FIELDS];

export function writeHead(out: JsonWriter, { id, type, parent }: Document): void {
  out.text('{"id":');
  out.value(id);
  out.member('type', type);
  out.member('parent', parent);
}
