/**
 * What the first pass leaves on disk for the second. A draft is a record in bytes, short of what its family and the
 * boost ranges decide, so that the second pass appends to it and never parses it.
 */
import type { Document } from '../documents/document.js';
import type { NormalizeOptions } from '../documents/settings.js';
import type { Emit } from '../records/generated.js';
import type { ByteWriter } from './byte-writer.js';
import type { Extent, Spill } from './spill.js';

/** What every thread knows about the run. */
export interface PassSettings {
  spill: Spill;
  normalize: NormalizeOptions;
  emit: Emit;
  /** For `makairaImport`. */
  now: string;
  survey: boolean;
}

export const Kind = { reject: 0, deletion: 1, other: 2, product: 3, variant: 4, untitledVariant: 5 } as const;

export const Flag = { active: 1, buyable: 2 } as const;

/**
 * The parts of a draft, in order. A pseudo variant takes its product's `body` and has the other parts anew.
 * `facts` is JSON for the rest of the family to read. A reject is JSON in `head`.
 */
export const Part = { head: 0, body: 1, own: 2, facts: 3 } as const;
export const PARTS = 4;

/** One chunk's drafts. */
export interface Spilled {
  count: number;
  drafts: Extent;
  /** Where each part of each draft starts within `drafts`, and where the last one ends. */
  offsets: Extent;
  rankings: Extent;
  /** The chunk as it came, if it has variants: only the end of the feed shows which of them are rejects. */
  input?: { source: string; extent: Extent; firstLine?: number };
}

export function writeHead(out: ByteWriter, { id, type, parent }: Document): void {
  out.text(JSON.stringify({ id, type, parent }).slice(0, -1));
}
