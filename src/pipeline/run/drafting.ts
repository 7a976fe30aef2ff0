/** The first step of a run: rows become drafts, which are items that may still wait for later rows. */
import type { ErrorCode, Problem } from '../../documents/findings.js';
import type { Item } from '../../documents/item.js';
import { isObject, type Json, type JsonObject, parseJson, stringifyJson } from '../../json/exact.js';
import type { Row } from '../../read/row.js';
import type { Compiled } from '../compile/compile.js';
import type { Rule } from '../compile/rule.js';
import { RowFault, RowView, type Scope, type Spellings, scopeOf } from '../compile/scope.js';
import type { ReadOptions } from '../settings.js';
import { entriesOf } from '../spec/pipeline-file.js';
import type { ColumnFormats } from './column-formats.js';
import type { Families } from './families.js';
import type { Rollup } from './rollup.js';

/** All that it takes to make one document again. */
export interface Origin {
  values: JsonObject;
  isJson: boolean;
  /** Absent where the row failed before any rule took it. */
  made?: { rule?: string; index: number };
  /** The row of a variant's product as JSON, where that is another row. */
  product?: string;
}

/** Plain data, so that it can wait on disk. Its `row` is an `Origin` as JSON. */
export interface Draft extends Item {
  made?: Origin['made'];
  /** A variant whose product has not come: the `Origin` to make it from later, as JSON. */
  waiting?: string;
  /** It has a value that the rest of its column may settle. */
  doubtful?: boolean;
  /** A product's number, and the fields that its variants decide. */
  rollup?: [product: number, fields: string[]];
  /** The row as JSON, for the hook `after`. */
  values?: string;
}

/** `sent` is the row before the hook `before` changed it. */
export type Source = Row & { sent: JsonObject; isJson: boolean; spellings?: Spellings };

/** Beyond this, each element of a row is its own `raw`, or the work would grow with the square of the row. */
const MAX_SHARED_RAW_LENGTH = 8192;

export class Drafting {
  private readonly replay: boolean;
  private readonly remembers: boolean;
  private readonly rollups: Map<Rule, string[]>;
  private lastProductRow: JsonObject | undefined;

  constructor(
    private readonly compiled: Compiled,
    private readonly memory: { families: Families; columnFormats: ColumnFormats; rollup: Rollup },
    private readonly options: Required<ReadOptions>,
  ) {
    this.replay = options.replay;
    this.remembers = compiled.rules.some((rule) => rule.needsProduct);
    this.rollups = new Map(
      compiled.rules.map((rule) => [
        rule,
        entriesOf(options.partial ? {} : rule.spec.rollup)
          .filter(([, way]) => typeof way === 'string')
          .map(([field]) => field),
      ]),
    );
  }

  /** The drafts of a row, or why it is skipped. */
  draft(source: Source): Draft[] | string {
    const scope = this.scopeOf(source);
    const drafts: Draft[] = [];
    try {
      const skip = this.compiled.skips.find(([, holds]) => holds(scope));
      if (skip) return skip[0];
      for (const rule of this.compiled.rules) {
        const { elements, enter, holds } = rule.repetition;
        const list = elements(scope);
        list.forEach((element, index) => {
          const own = enter(scope, element);
          const draft = holds(own) ? this.make(rule, own, source, [list, index], false) : undefined;
          if (draft) drafts.push(draft);
        });
      }
    } catch (error) {
      if (!(error instanceof RowFault)) throw error;
      drafts.push(this.failed(source, error.about(scope.row.column)));
    }
    return drafts.length > 0 ? drafts : 'no rule makes a document of it';
  }

  failed({ line, raw, sent, isJson }: Source, error: Problem<ErrorCode>): Draft {
    return {
      line,
      raw,
      text: '{}',
      errors: [error],
      row: this.replay ? stringifyJson({ values: sent, isJson }) : undefined,
    };
  }

  /** Makes a waiting variant again, now that all products are known. */
  redraft(draft: Draft): Draft {
    const { values, isJson, made } = parseJson(draft.waiting as string) as unknown as Required<Origin>;
    const rule = this.compiled.rules.find(({ name }) => name === made.rule) as Rule;
    const sent = this.replay ? (parseJson(draft.row as string) as unknown as Origin).values : values;
    const source = { line: draft.line, raw: draft.raw as string, values, sent, isJson };
    const scope = this.scopeOf(source);
    const list = rule.repetition.elements(scope);
    const own = rule.repetition.enter(scope, list[made.index] as Json);
    return { ...(this.make(rule, own, source, [list, made.index], true) as Draft), raw: draft.raw };
  }

  private scopeOf({ values, spellings }: Source): Scope {
    const { partial, now } = this.options;
    return scopeOf(new RowView(values, spellings, partial), this.compiled.settings.language ?? 'de', now);
  }

  private make(
    rule: Rule,
    scope: Scope,
    source: Source,
    [list, index]: [Json[], number],
    again: boolean,
  ): Draft | undefined {
    const { families, columnFormats, rollup } = this.memory;
    const identity = rule.identify(scope);
    const { id, type, keys } = identity;
    if (!again && id !== undefined && rule.once(scope) && !families.isFirst(type, id)) return undefined;
    const wantsProduct = type === 'variant' && rule.needsProduct && keys.length > 0;
    const product = wantsProduct ? families.find(keys) : undefined;
    const mapped = rule.map(scope, identity, product, source.isJson);
    const doubtful = columnFormats.observe(mapped);
    const originOf = (row: JsonObject): Origin => {
      const values = narrowed(row, list, index);
      return { values, isJson: source.isJson, made: { rule: rule.name, index: values === row ? index : 0 } };
    };
    const draft: Draft = {
      line: source.line,
      text: stringifyJson(mapped.document),
      raw: list.length > 1 && source.raw.length > MAX_SHARED_RAW_LENGTH ? stringifyJson(list[index]) : source.raw,
      columns: mapped.columns,
      made: { rule: rule.name, index },
    };
    if (mapped.errors.length > 0) draft.errors = mapped.errors;
    if (rule.family && !this.options.partial) draft.family = { ...rule.family, inherit: undefined };
    if (doubtful) draft.doubtful = true;
    if (wantsProduct && !product && !again) draft.waiting = stringifyJson(originOf(source.values));
    if (this.compiled.hooks.after) draft.values = stringifyJson(narrowed(source.values, list, index));
    if (this.replay) {
      const other = this.lastProductRow === source.sent ? undefined : product?.row;
      draft.row = stringifyJson({ ...originOf(source.sent), product: other });
    }
    if (type === 'variant' && rollup.active && !again) rollup.note(keys, mapped, doubtful);
    if (type === 'product' && (this.remembers || rollup.active)) {
      const row = this.replay && this.remembers ? stringifyJson(source.sent) : undefined;
      const number = families.add(keys, this.remembers ? { ...mapped, row } : undefined);
      this.lastProductRow = source.sent;
      const fields = this.rollups.get(rule) as string[];
      if (fields.length > 0) draft.rollup = [number, fields];
    }
    return draft;
  }
}

/** The row with just one element of the list, lest each of 2,000 variants carry all the others. Else the row itself. */
function narrowed(row: JsonObject, list: Json[], index: number): JsonObject {
  if (list.length < 2) return row;
  for (const [name, value] of Object.entries(row)) {
    const less = value === list ? [list[index] as Json] : isObject(value) ? narrowed(value, list, index) : value;
    if (less !== value) return { ...row, [name]: less };
  }
  return row;
}
