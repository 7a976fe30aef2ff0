/** A document's key in the ledger. */

import type { ByteWriter } from '../buffers/byte-writer.js';
import { esIdOf, isFamilyType } from '../documents/document.js';

/** As distinct as the `es_id`, and shorter: bytes that UTF-8 never uses stand for the two long datatypes. */
export function writeKey(keys: ByteWriter, type: string, id: string): void {
  keys.text(isFamilyType(type) ? id : esIdOf(type, id));
  if (isFamilyType(type)) keys.byte(type === 'product' ? 0xff : 0xfe);
}

/** The id or, for types outside families, the `es_id`. */
export function nameInKey(key: Buffer): string {
  return key.toString('utf8', 0, (key.at(-1) as number) >= 0xfe ? key.length - 1 : key.length);
}

export function esIdInKey(key: Buffer): string {
  const mark = key.at(-1) as number;
  return mark >= 0xfe ? esIdOf(mark === 0xff ? 'product' : 'variant', nameInKey(key)) : nameInKey(key);
}
