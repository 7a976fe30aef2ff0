/**
 * A preset reads many columns and spellings that a given feed lacks. A value that was worked out without reading
 * anything that its row has is the same for every row with those columns, so it is worked out once.
 */
import type { Json } from '../../json/exact.js';
import type { Getter } from './scope.js';

/** What a run has learnt about the rows that have one set of columns. Each getter has its own index in one list. */
export class Constants {
  readonly values: ({ value: Json | undefined } | 'varies' | undefined)[] = [];
  /** Of each list of alternatives, those that may have a value. */
  readonly alternatives: (Getter[] | undefined)[] = [];
}

export function onceIfConstant(index: number, get: Getter): Getter {
  return (scope) => {
    const { row } = scope;
    const values = row.constants?.values;
    const known = values ? values[index] : 'varies';
    if (known === 'varies') {
      row.reads++;
      return get(scope);
    }
    if (known) return known.value;
    const { reads } = row;
    const value = get(scope);
    if (values) values[index] = row.reads === reads ? { value } : 'varies';
    return value;
  };
}
