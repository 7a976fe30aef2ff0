import { ExactNumber, type Json, type JsonObject } from '../fields/json.js';
import { ByteWriter } from '../scratch/byte-writer.js';

const LONGEST_LOOP = 80;
const MOST_LABELS = 1000;
/** `,"name":` for the names met first. */
const LABELS = new Map<string, ByteWriter>();

/** Writes the bytes of `stringifyJson` without making its text, which for small values costs more than the bytes. */
export class JsonWriter extends ByteWriter {
  /** The members of an object, each after a comma. */
  members(object: JsonObject): void {
    for (const name in object) this.member(name, object[name]);
  }

  member(name: string, value: Json | undefined): void {
    if (value === undefined) return;
    const label = LABELS.get(name);
    if (label) this.copy(label, 0, label.length);
    else this.label(name);
    this.value(value);
  }

  private label(name: string): void {
    const start = this.length;
    this.element(name);
    this.byte(0x3a);
    if (LABELS.size >= MOST_LABELS || name.length > LONGEST_LOOP) return;
    const label = new JsonWriter(this.length - start);
    label.copy(this, start, this.length);
    LABELS.set(name, label);
  }

  /** After a comma. */
  element(value: Json): void {
    this.byte(0x2c);
    this.value(value);
  }

  value(value: Json): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'boolean') this.text(value ? 'true' : 'false');
    else if (value === null || value instanceof ExactNumber) this.text(String(value));
    else {
      const start = this.length;
      const isList = Array.isArray(value);
      if (!isList) this.members(value);
      else for (const element of value) this.element(element);
      // The opening bracket takes the place of the first comma.
      if (this.length === start) this.byte(0x2c);
      this.buffer[start] = isList ? 0x5b : 0x7b;
      this.byte(isList ? 0x5d : 0x7d);
    }
  }

  /** Counts and boosts are written digit by digit. */
  number(value: number): void {
    const millionths = Math.round(value * 1e6);
    if (value === (value & 0x7fffffff)) this.digits(value | 0, 1);
    else if (value > 0 && value < 1 && millionths / 1e6 === value) {
      this.text('0.');
      this.digits(millionths | 0, 6);
      while (this.buffer[this.length - 1] === 0x30) this.length--;
    } else this.text(String(value));
  }

  private digits(whole: number, fewest: number): void {
    let count = 0;
    for (let rest = whole; rest > 0 || count < fewest; rest = (rest / 10) | 0) count++;
    this.reserve(count);
    const { buffer, length } = this;
    for (let at = length + count - 1, rest = whole; at >= length; at--, rest = (rest / 10) | 0) {
      buffer[at] = 0x30 + (rest % 10);
    }
    this.length += count;
  }

  private string(text: string): void {
    const count = text.length;
    this.reserve(2 * LONGEST_LOOP + 2);
    const { buffer } = this;
    let to = this.length;
    let index = 0;
    buffer[to++] = 0x22;
    for (; count <= LONGEST_LOOP && index < count; index++) {
      const char = text.charCodeAt(index);
      if (char < 0x20 || char === 0x22 || char === 0x5c || char >= 0x800) break;
      if (char >= 0x80) buffer[to++] = 0xc0 | (char >> 6);
      buffer[to++] = char < 0x80 ? char : 0x80 | (char & 0x3f);
    }
    buffer[to++] = 0x22;
    if (index === count) this.length = to;
    else this.text(JSON.stringify(text));
  }
}
