/** The user's column for each field of a document, for findings to name. */

/** A feed has few ways to fill its fields. Beyond these, each document gets a map of its own. */
const MAX_SHARED = 5000;

/**
 * One step on the way through a document's fields. Documents that take the same columns take the same steps, so they
 * share one map, which is built once and travels to a thread once a chunk.
 */
export class ColumnNames {
  private readonly next: ColumnNames[] = [];
  private built: Record<string, string> | undefined;

  constructor(
    private readonly previous?: ColumnNames,
    private readonly field = '',
    private readonly index = -1,
    private readonly column = '',
    private readonly tree = { size: 0 },
  ) {}

  /** `index` is that of an entry in an attribute list. */
  with(field: string, column: string, index = -1): ColumnNames {
    for (const step of this.next)
      if (step.column === column && step.field === field && step.index === index) return step;
    const step = new ColumnNames(this, field, index, column, this.tree);
    if (this.tree.size++ < MAX_SHARED) this.next.push(step);
    return step;
  }

  /** Shared, so not to be changed. */
  get map(): Record<string, string> {
    if (this.built) return this.built;
    const entries: [string, string][] = [];
    for (let step: ColumnNames = this; step.previous; step = step.previous) {
      entries.push([step.index < 0 ? step.field : `${step.field}[${step.index}]`, step.column]);
    }
    this.built = Object.fromEntries(entries.reverse());
    return this.built;
  }
}
