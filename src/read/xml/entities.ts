/**
 * Mends the characters that scripts forget to escape. At an `&` that starts no entity, the parser would take all up to
 * the next semicolon for a name. So each doubtful `&` passes it as a stand-in, and is resolved in the text that comes
 * out. All positions stay as they are, and so does what stands in CDATA.
 */
import { decodeHTMLStrict, decodeXML } from 'entities/decode';
import type { Repairs } from '../repairs.js';

/** Unicode reserves it for a program's own use. */
const STAND_IN = '\ufdd0';
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that XML forbids
const FORBIDDEN = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufdd0\ufffe\uffff]/g;
const DOUBTFUL_AMPERSAND = /&(?!(?:amp|lt|gt|quot|apos);)/g;
const REFERENCE = /\ufdd0(?:#(\d+|[xX][\da-fA-F]+);|([\p{L}_][\p{L}\d_.:-]{0,200});)?/gu;
const DECLARATION = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)')?/g;

export function withoutForbidden(text: string): string {
  return text.replace(FORBIDDEN, ' ');
}

export class Entities {
  /** Set when a text held an entity that the document defines, and which is never expanded. */
  metDeclared = false;
  private readonly declared = new Set<string>();
  private hasExternalDeclarations = false;

  constructor(private readonly repairs: Repairs) {}

  /** A piece of the feed, which starts on `line`, as the parser may see it. */
  protect(piece: string, line: number): string {
    const cleaned = piece.replace(FORBIDDEN, (char, at: number) => {
      this.repairs.note('control characters', () => line + countBreaks(piece.slice(0, at)), char);
      return ' ';
    });
    return cleaned.replace(DOUBTFUL_AMPERSAND, STAND_IN);
  }

  /** For CDATA, in which an `&` is just that. */
  restore(text: string): string {
    return text.includes(STAND_IN) ? text.replaceAll(STAND_IN, '&') : text;
  }

  readDoctype(doctype: string): void {
    this.hasExternalDeclarations = /^\s*\S+\s+(?:SYSTEM|PUBLIC)\b|<!ENTITY\s+%/.test(doctype);
    for (const [, name = '', double, single] of this.restore(doctype).matchAll(DECLARATION)) {
      // To declare `nbsp` as what it is in HTML changes nothing.
      if (decodeXML(double ?? single ?? '') !== htmlEntity(name)) this.declared.add(name);
    }
  }

  /** Text or an attribute's value that ends on `lastLine`. */
  resolve(text: string, lastLine: number): string {
    if (!text.includes(STAND_IN)) return text;
    const resolved = text.replace(
      REFERENCE,
      (reference, number: string | undefined, name: string | undefined, at: number) => {
        const written = `&${reference.slice(1)}`;
        const line = (): number => lastLine - countBreaks(text.slice(at));
        if (number !== undefined) {
          const code = Number(/^x/i.test(number) ? `0${number}` : number);
          const char = code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
          if (withoutForbidden(char) === char) return char;
          this.repairs.note('control characters', line, written);
          return ' ';
        }
        // The end of a piece may have cut one of XML's own entities.
        if (decodeXML(written) !== written) return decodeXML(written);
        const char = name === undefined ? undefined : htmlEntity(name);
        if (name !== undefined && (this.declared.has(name) || (char === undefined && this.hasExternalDeclarations))) {
          this.metDeclared = true;
        } else if (char === undefined) {
          this.repairs.note(
            'ampersands',
            line,
            this.restore(text.slice(Math.max(0, at - 20), at + 20))
              .toWellFormed()
              .trim(),
          );
        } else {
          this.repairs.note('HTML entities', line, written);
          return char;
        }
        return written;
      },
    );
    // Some programs write an emoji as the two halves of its UTF-16.
    return resolved.toWellFormed();
  }
}

function htmlEntity(name: string): string | undefined {
  const char = decodeHTMLStrict(`&${name};`);
  return char === `&${name};` ? undefined : char;
}

function countBreaks(text: string): number {
  return text.split('\n').length - 1;
}
