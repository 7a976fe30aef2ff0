import { appendTo, closeSpill, type Extent, openSpill, readFrom, type Spill } from './spill.js';

const IN_MEMORY = 1 << 20;

/** Bytes to be read again later. The newest stay in memory, so a small feed needs no scratch file. */
export class Spool {
  private spill: Spill | undefined;
  private spilled = 0;
  private tail = Buffer.alloc(0);
  private used = 0;

  append(bytes: Buffer): Extent {
    if (this.used + bytes.length > IN_MEMORY) this.flush(this.tail.subarray(0, this.used));
    const extent: Extent = [this.spilled + this.used, bytes.length];
    if (bytes.length > IN_MEMORY) {
      this.flush(bytes);
    } else {
      if (this.tail.length === 0) this.tail = Buffer.allocUnsafe(IN_MEMORY);
      this.used += bytes.copy(this.tail, this.used);
    }
    return extent;
  }

  /** Good until the next `append`. */
  read([position, length]: Extent): Buffer {
    const start = position - this.spilled;
    if (start >= 0) return this.tail.subarray(start, start + length);
    return readFrom(this.spill as Spill, [position, length], Buffer.allocUnsafe(length));
  }

  close(): void {
    if (this.spill) closeSpill(this.spill);
    this.spill = undefined;
  }

  private flush(bytes: Buffer): void {
    this.spill ??= openSpill();
    this.spilled += appendTo(this.spill, bytes)[1];
    this.used = 0;
  }
}
