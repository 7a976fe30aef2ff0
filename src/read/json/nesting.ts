import { LF } from '../decode.js';

export const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, COMMA] = [0x7b, 0x7d, 0x5b, 0x5d, 0x2c];

export const isSpace = (byte: number): boolean => byte === 0x20 || byte === LF || byte === 0x09;

const STOP = 2;
/** By byte: 1 for a quote. */
const KINDS = new Uint8Array(256).fill(1, 0x22, 0x23);
for (const byte of [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, 0x5c, LF]) KINDS[byte] = STOP;

/** Follows strings and brackets through JSON bytes, to find where a value ends without parsing it. */
export class Nesting {
  depth = 0;
  private inString = false;
  private escaped = false;

  /** Takes the next byte, and says whether it stands outside of strings. No string outlasts its line. */
  step(byte: number): boolean {
    if (this.inString) {
      if (byte === LF || (byte === 0x22 && !this.escaped)) this.inString = false;
      this.escaped = byte === 0x5c && !this.escaped;
      return false;
    }
    if (byte === 0x22) this.inString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_LIST) this.depth++;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) this.depth--;
    return true;
  }

  /** Takes bytes from `start` on, up to the next bracket, backslash or line end. Says where that is. */
  skip(bytes: Buffer, start: number): number {
    if (this.escaped) return start;
    let at = start;
    let quotes = 0;
    for (; at < bytes.length; at++) {
      const kind = KINDS[bytes[at] as number] as number;
      if (kind === STOP) break;
      quotes += kind;
    }
    if (quotes % 2 === 1) this.inString = !this.inString;
    return at;
  }
}
