import { ByteWriter } from '../../buffers/byte-writer.js';

/** Text as a list of pieces of one buffer, which holds the input and after it whatever had to be written anew. */
export class PieceTable {
  readonly bytes = new ByteWriter(1 << 20);
  /** A start and an end for each piece. */
  private bounds = new Int32Array(1 << 14);
  length = 0;

  add(start: number, end: number): void {
    if (this.length === this.bounds.length) {
      const larger = new Int32Array(2 * this.length);
      larger.set(this.bounds);
      this.bounds = larger;
    }
    this.bounds[this.length++] = start;
    this.bounds[this.length++] = end;
  }

  /** Like `add`, but lengthens the last piece if it is after `first` and ends there. */
  extend(first: number, start: number, end: number): void {
    if (this.length > first && this.bounds[this.length - 1] === start) this.bounds[this.length - 1] = end;
    else this.add(start, end);
  }

  written(): Int32Array {
    return this.bounds.subarray(0, this.length);
  }
}
