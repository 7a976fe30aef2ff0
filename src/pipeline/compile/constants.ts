/**
 * A preset reads many columns and spellings that a given feed lacks. A value that was worked out without reading
 * anything that its row has is the same for every row with those columns, so it is worked out once.
 */
import type { Getter } from './scope.js';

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
