import type { Json } from '../json/exact.js';

/** Any `#` but that of a numeric entity such as `&#39;`. */
const SEPARATOR = /(?<!&)#|#(?!\d+;|[xX][\da-fA-F]+;)/;

/** The single values in what an attribute entry sends as its `value`. */
export function splitAttribute(value: Json | undefined): Json[] {
  if (Array.isArray(value)) return value.flatMap(whole);
  if (typeof value !== 'string' || !value.includes('#')) return whole(value);
  const pieces = value.split(SEPARATOR).flatMap(whole);
  return pieces.length > 1 ? pieces : whole(value);
}

function whole(value: Json | undefined): Json[] {
  const piece = typeof value === 'string' ? value.trim() : value;
  return piece === undefined || piece === null || piece === '' ? [] : [piece];
}
