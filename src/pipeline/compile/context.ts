import type { Path } from '../spec/yaml-file.js';

/** Where in the pipeline a value stands. */
export interface CompileContext {
  path: Path;
  /** The names in `Scope.bound` there. */
  bound: readonly string[];
  /** The `columns` being defined. Within its own definition, a name means the feed's column. */
  defining: readonly string[];
  /** For `each`, which takes XML elements and matches of a pattern whole. */
  whole?: boolean;
  /** Collects the columns that are read. */
  reads: Read[];
}

/** Columns of which the pipeline reads the first that is there. */
export interface Read {
  names: string[];
  path: Path;
}

export const within = (context: CompileContext, ...steps: PropertyKey[]): CompileContext => ({
  ...context,
  path: [...context.path, ...steps],
});
