/** One stage of analysis twice, side by side: as the engine is told to do it, and as we do it without an engine. */
export interface Stage {
  kind: 'char_filter' | 'tokenizer' | 'filter';
  name: string;
  /** Absent where the engine has it built in under that name. */
  definition?: object;
  /** Absent where only the engine can do it. */
  apply?: (text: string) => string | string[];
}

/** `pattern` must mean the same to Java. */
export function replacing(kind: Stage['kind'], name: string, pattern: RegExp, replacement: string): Stage {
  const source = pattern.ignoreCase ? `(?iu)${pattern.source}` : pattern.source;
  const definition = { type: 'pattern_replace', pattern: source, replacement };
  return { kind, name, definition, apply: (text) => text.replace(pattern, replacement) };
}

/** Replaces each key of `table` by its value. `candidates` must match every key. */
export function mapping(name: string, table: ReadonlyMap<string, string>, candidates: RegExp): Stage {
  const definition = { type: 'mapping', mappings: Array.from(table, (pair) => pair.join('=>')) };
  const apply = (text: string): string => text.replace(candidates, (key) => table.get(key) ?? key);
  return { kind: 'char_filter', name, definition, apply };
}

/** `pattern` must mean the same to Java, and match no more than the engine takes as a term. */
export function matching(name: string, pattern: RegExp): Stage {
  const definition = { type: 'pattern', pattern: pattern.source, group: 0 };
  return { kind: 'tokenizer', name, definition, apply: (text) => text.match(pattern) ?? [] };
}

export function filter(name: string, apply: Stage['apply'], definition?: object): Stage {
  return { kind: 'filter', name, definition, apply };
}

/** Letter by letter, as Java does: a final sigma and a dotted I are nothing special. */
export const lowercase = (text: string): string => text.replaceAll('İ', 'i').replaceAll('Σ', 'σ').toLowerCase();
