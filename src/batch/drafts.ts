/**
 * What the first pass leaves on disk for the second. A draft is a record in bytes, short of what its family and the
 * boost ranges decide, so that the second pass appends to it and never parses it.
 */

import type { Extent, Spill } from '../buffers/spill.js';
import type { NormalizeOptions } from '../documents/settings.js';
import { BOOST_FIELDS } from '../fields/rules.js';
import { writeMember, writeMembers, writeValue } from '../json/writer.js';
import { type Emit, ownFields } from '../records/generated.js';
import { type Write, withByteTemplate } from './fast-path/byte-template.js';

/** What every thread knows about the run. */
export interface PassSettings {
  spill: Spill;
  factSpill: Spill;
  normalize: NormalizeOptions;
  emit: Emit;
  /** For `makairaImport`. */
  now: string;
  profile: boolean;
}

export const Kind = { reject: 0, deletion: 1, other: 2, product: 3, variant: 4, untitledVariant: 5 } as const;

/** Bits above those of `Kind`. */
export const Flag = { active: 8, buyable: 16 } as const;

/** The numbers that describe one document of a chunk. Each stretch starts where the one before it ends. */
export const Row = { kind: 0, flags: 1, line: 2, keyEnd: 3, productKeyEnd: 4, factsEnd: 5, piecesEnd: 6 } as const;
export const ROW = Object.keys(Row).length;

/** One chunk's drafts. */
export interface Spilled {
  source: string;
  count: number;
  /**
   * `bytes` starts with the chunk as it came, as lines or as JSON of its items: only the end of the feed shows which
   * variants are rejects.
   */
  input: { length: number; firstLine: number | undefined };
  bytes: Extent;
  /**
   * Stretches of `bytes`. A document has those of its body, one for its head and one for its own generated fields; a
   * pseudo variant takes its product's body. A reject has one, with its JSON.
   */
  pieces: Extent;
  rows: Extent;
  rankings: Extent;
  facts: Extent;
}

/** The fields that stand in the head or among the generated ones. */
export const OUTSIDE_BODY: readonly string[] = ['id', 'type', 'parent', 'delete', 'isPseudo', ...BOOST_FIELDS];

export const writeHead = withByteTemplate((out, { id, type, parent }) => {
  out.text('{"id":');
  writeValue(out, id);
  writeMember(out, 'type', type);
  writeMember(out, 'parent', parent);
});

export const writeOwnFields: Record<Emit, Write> = {
  records: withByteTemplate((out, document) => writeMembers(out, ownFields(document, 'records'))),
  feed: withByteTemplate((out, document) => writeMembers(out, ownFields(document, 'feed'))),
};
