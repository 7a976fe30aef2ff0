import type { Item } from '../documents/item.js';
import { DOCUMENT_TOO_LARGE, LIMITS } from '../documents/limits.js';
import { LF } from './decode.js';

/** A run of documents from one feed. NDJSON stays in bytes, for the thread that gets it to split. */
export type Chunk = { source: string } & ({ items: Item[] } | { lines: Uint8Array; firstLine: number });

/** Visits each line that holds more than white space, without the byte-order mark that joined files have there. */
export function eachLine(
  bytes: Buffer,
  firstLine: number,
  visit: (start: number, end: number, line: number) => void,
): void {
  for (let from = 0, line = firstLine; from < bytes.length; line++) {
    const found = bytes.indexOf(LF, from);
    const end = found < 0 ? bytes.length : found;
    const start = bytes[from] === 0xef && bytes[from + 1] === 0xbb && bytes[from + 2] === 0xbf ? from + 3 : from;
    if (bytes[start] === 0x7b || bytes.toString('utf8', start, end).trim() !== '') visit(start, end, line);
    from = end + 1;
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function itemsOf(chunk: Chunk): Item[] {
  if ('items' in chunk) return chunk.items;
  const bytes = asBuffer(chunk.lines);
  const items: Item[] = [];
  eachLine(bytes, chunk.firstLine, (start, end, line) =>
    items.push({ line, text: bytes.toString('utf8', start, end) }),
  );
  return items;
}

/** Collects one document across blocks. Past the size limit it keeps only the start. */
export class PendingItem {
  private pieces: Buffer[] = [];
  private size = 0;

  constructor(readonly line: number) {}

  add(piece: Buffer): void {
    const wasTooLarge = this.size > LIMITS.documentBytes;
    this.size += piece.length;
    if (wasTooLarge) return;
    this.pieces.push(piece);
    if (this.size > LIMITS.documentBytes) this.pieces = [Buffer.concat(this.pieces, LIMITS.rawStart)];
  }

  finish(): Item {
    const text = (this.pieces.length === 1 ? (this.pieces[0] as Buffer) : Buffer.concat(this.pieces)).toString();
    if (this.size <= LIMITS.documentBytes) return { line: this.line, text };
    return { line: this.line, text: '', raw: text, errors: [DOCUMENT_TOO_LARGE] };
  }
}
