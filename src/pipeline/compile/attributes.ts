/** Compiles the `attributes` of a rule. */
import type { JsonObject } from '../../json/exact.js';
import type { AttributeSpec, Value } from '../spec/schema.js';
import { type CompileContext, within } from './context.js';
import { listOf, type Scope, Seen } from './scope.js';
import type { ValueCompiler } from './values.js';

const LISTS = { text: 'attributeStr', int: 'attributeInt', float: 'attributeFloat' } as const;

export interface Attribute {
  id: string;
  list: string;
  /** Calls `add` right after each entry's value was read. */
  entries(scope: Scope, keepsNull: boolean, add: (entry: JsonObject) => void): void;
}

export function compileAttribute(
  compiler: ValueCompiler,
  id: string,
  given: string | Value[] | AttributeSpec,
  context: CompileContext,
): Attribute {
  const spec = typeof given === 'string' || Array.isArray(given) ? { from: given } : given;
  const [{ elements, enter, holds }, inner] = compiler.repetition(spec, context);
  const getValue = compiler.transformation(spec, inner);
  const getName = spec.name === undefined ? undefined : compiler.value(spec.name, within(inner, 'name'));
  return {
    id,
    list: LISTS[spec.type ?? 'text'],
    entries(scope, keepsNull, add) {
      const { row } = scope;
      for (const element of elements(scope)) {
        const own = enter(scope, element);
        const found = holds(own) ? getValue(own) : undefined;
        const removes = row.partial && keepsNull && row.seen === Seen.null && !getName;
        if (removes) add({ id, value: null });
        if (removes || found === undefined || row.saysNothing) continue;
        const { column } = own.row;
        const name = getName?.(own)?.toString().trim();
        own.row.column = column;
        if (row.partial && getName && name === undefined) continue;
        // The elements of a list are never split on `#`.
        const value = spec.split === false ? listOf(found) : found;
        add({ id: name?.toLowerCase() ?? id, title: spec.title ?? name, value });
      }
    },
  };
}
