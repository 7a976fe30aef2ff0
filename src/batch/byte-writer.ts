import { type JsonObject, stringifyJson } from '../fields/json.js';

/** A buffer that grows as it is written to. */
export class ByteWriter {
  buffer: Buffer;
  length = 0;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
  }

  reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.length + more, 2 * this.buffer.length));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }

  byte(byte: number): void {
    this.reserve(1);
    this.buffer[this.length++] = byte;
  }

  text(text: string): void {
    this.reserve(3 * text.length);
    this.length += this.buffer.write(text, this.length);
  }

  copy(source: Buffer, start: number, end: number): void {
    this.reserve(end - start);
    this.length += source.copy(this.buffer, this.length, start, end);
  }

  /** The members of an object, each after a comma. */
  members(object: JsonObject): void {
    const text = stringifyJson(object);
    if (text.length > 2) this.text(`,${text.slice(1, -1)}`);
  }

  written(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}
