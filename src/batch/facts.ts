/**
 * What a document leaves for the rest of its family to read: JSON values, each after a comma, so that those of a whole
 * family are parsed at once. A product has its id and title; then come id, title and value of each offered entry.
 */
import type { AttributeEntry, Document } from '../documents/document.js';
import { type Json, parseJson } from '../fields/json.js';
import { offeredEntries } from '../records/attributes.js';
import { ByteWriter } from '../scratch/byte-writer.js';
import { readFrom, type Spill } from '../scratch/spill.js';
import { writeElement } from './json-writer.js';

export interface ProductFacts {
  id: string;
  title: string;
  offered: AttributeEntry[];
}

const MOST_AT_ONCE = 1 << 18;

export function writeFacts(out: ByteWriter, document: Document): void {
  if (document.type === 'product') {
    writeElement(out, document.id);
    writeElement(out, document.title as string);
  }
  for (const { id, title, value } of offeredEntries(document)) {
    writeElement(out, id);
    writeElement(out, title ?? null);
    writeElement(out, value);
  }
}

/** `extents` holds a position and a length for each document. */
export class FactReader {
  private readonly bytes = new ByteWriter(1 << 16);

  constructor(private readonly spill: Spill) {}

  ofProduct(extents: Float64Array): ProductFacts {
    this.read(extents, 0);
    const values = this.parse();
    return { id: values[0] as string, title: values[1] as string, offered: entriesIn(values, 2) };
  }

  *ofVariants(extents: Float64Array): Generator<AttributeEntry[]> {
    for (let at = 0; at < extents.length; at += 2) {
      this.read(extents, at);
      if (this.bytes.length > MOST_AT_ONCE || at + 2 === extents.length) yield entriesIn(this.parse(), 0);
    }
  }

  private read(extents: Float64Array, at: number): void {
    const { bytes } = this;
    const length = (extents[at + 1] as number) | 0;
    bytes.reserve(length);
    readFrom(this.spill, [extents[at] as number, length], bytes.buffer, bytes.length);
    bytes.length += length;
  }

  private parse(): Json[] {
    const { bytes } = this;
    bytes.buffer[0] = 0x5b;
    bytes.byte(0x5d);
    const text = bytes.buffer.toString(undefined, 0, bytes.length);
    bytes.length = 0;
    return parseJson(text) as Json[];
  }
}

function entriesIn(values: Json[], first: number): AttributeEntry[] {
  const entries: AttributeEntry[] = [];
  for (let at = first; at < values.length; at += 3) {
    entries.push({ id: values[at], title: values[at + 1] ?? undefined, value: values[at + 2] } as AttributeEntry);
  }
  return entries;
}
