/** One rule of a pipeline, compiled: it makes a document of a row. */
import type { FamilyRules } from '../../documents/family-rules.js';
import { type ErrorCode, orphanError, type Problem } from '../../documents/findings.js';
import { type RuleLookup, standardName } from '../../fields/lookup.js';
import { isObject, type Json, type JsonObject } from '../../json/exact.js';
import { entriesOf, overlay, type PipelineFile } from '../spec/pipeline-file.js';
import type { RuleSpec } from '../spec/schema.js';
import { type Attribute, compileAttribute } from './attributes.js';
import { type CompileContext, within } from './context.js';
import { compileFamilyRules } from './family-rules.js';
import { type Getter, listOf, present, RowFault, type Scope, Seen, textOf } from './scope.js';
import type { Repetition, ValueCompiler } from './values.js';

export interface Mapped {
  document: JsonObject;
  /** The user's column for each field that has one of another name. */
  columns: Record<string, string>;
  errors: Problem<ErrorCode>[];
}

/** A document's place in its family. */
export interface Identity {
  type: string;
  /** What a product is known by, or what a variant looks for. */
  keys: string[];
}

const REQUIRED: Omit<Problem<ErrorCode>, 'field'> = {
  code: 'missing-field',
  message: 'The pipeline requires a value here. Fill it in, or take it out of "require".',
};

export class Rule {
  readonly repetition: Repetition;
  readonly spec: RuleSpec;
  readonly once: (scope: Scope) => boolean;
  /** Whether its variants cannot be made before their product is known. */
  readonly needsProduct: boolean;
  readonly family: FamilyRules | undefined;
  private readonly keep: Getter | undefined;
  private readonly fields: Map<string, Getter>;
  private readonly attributes: Attribute[];
  private readonly keys: Getter[] | undefined;

  /** `name` is absent for the one rule of a pipeline without `documents`. */
  constructor(
    readonly name: string | undefined,
    file: PipelineFile,
    compiler: ValueCompiler,
    private readonly ruleOf: RuleLookup,
    locale: string | undefined,
  ) {
    const own: RuleSpec = (name === undefined ? undefined : file.spec.documents?.[name]) ?? {};
    const spec = overlay(file.spec, own);
    const [repetition, context] = compiler.repetition(own, compiler.context('documents', name ?? ''));
    const contextOf = (key: keyof RuleSpec, entry?: string): CompileContext => {
      const isOwn = entry === undefined ? key in own : Object.hasOwn(Object(own[key]), entry);
      return within(isOwn ? context : { ...context, path: [] }, key, ...(entry === undefined ? [] : [entry]));
    };
    const fields = entriesOf(spec.fields);
    const keep = spec.keep ?? (fields.length === 0 ? '_row' : undefined);
    this.spec = spec;
    this.repetition = repetition;
    this.once = compiler.condition(own.once ?? false, within(context, 'once'));
    this.keep = keep === undefined ? undefined : compiler.value(keep, contextOf('keep'));
    this.fields = new Map(
      fields.map(([field, value]) => [standardName(field) ?? field, compiler.value(value, contextOf('fields', field))]),
    );
    this.attributes = entriesOf(spec.attributes).map(([id, attribute]) =>
      compileAttribute(compiler, id, attribute, contextOf('attributes', id)),
    );
    this.keys = spec.key?.map((key, index) => compiler.value(key, within(contextOf('key'), index)));
    this.family = compileFamilyRules(spec, { ruleOf, locale }, (key, entry, message) =>
      compiler.fault(typeof entry === 'string' ? contextOf(key, entry) : within(contextOf(key), entry), message),
    );
    this.needsProduct = Boolean(spec.inherit?.length || spec.key) || compiler.used.has('_product');
  }

  /** Faults are left for `map` to find. */
  identify(scope: Scope): Identity & { id?: string } {
    const kept = this.keep?.(scope);
    const text = (get: Getter | undefined, field = ''): string | undefined => {
      try {
        const value = get ? get(scope) : isObject(kept) ? memberOf(kept, field) : undefined;
        return present(value)?.toString().trim();
      } catch (error) {
        if (error instanceof RowFault) return undefined;
        throw error;
      }
    };
    const [id, parent, sent] = ['id', 'parent', 'type'].map((field) => text(this.fields.get(field), field));
    const type =
      sent?.toLowerCase() ?? (parent === undefined || parent === '0' || parent === id ? 'product' : 'variant');
    const keys = this.keys?.map((key) => text(key)) ?? [type === 'variant' ? parent : id];
    return { id, type, keys: keys.filter((key) => key !== undefined) };
  }

  /** `keepsNull` is for JSON, where `null` is something that the feed said and not an empty cell. */
  map(outer: Scope, { type }: Identity, product: Mapped | undefined, keepsNull: boolean): Mapped {
    const scope = product ? { ...outer, bound: { ...outer.bound, _product: product.document } } : outer;
    const mapped: Mapped = { document: {}, columns: {}, errors: [] };
    const { row } = scope;
    const attempt = (field: string, work: () => void): void => {
      row.column = undefined;
      row.seen = 0;
      try {
        work();
      } catch (error) {
        if (!(error instanceof RowFault)) throw error;
        mapped.errors.push(error.about(row.column ?? field));
      }
    };
    if (this.keep) attempt('keep', () => this.copy(this.keep?.(scope), mapped, keepsNull, row.partial));
    const { document, columns } = mapped;
    for (const [field, get] of this.fields) {
      attempt(field, () => {
        const value = get(scope);
        if (!row.partial) document[field] = value ?? this.nothing(field);
        else if (keepsNull && row.seen === Seen.null) document[field] = null;
        else if (value !== undefined && !row.saysNothing) document[field] = value;
        if (row.column !== undefined && row.column !== field) columns[field] = row.column;
      });
    }
    for (const { id, list, entries } of this.attributes) {
      const all = [...listOf(present(document[list]))];
      attempt(id, () =>
        entries(scope, keepsNull, (entry) => {
          columns[`${list}[${all.push(entry) - 1}]`] = row.column ?? id;
        }),
      );
      if (all.length > 0) document[list] = all;
    }
    if (row.partial) {
      // A key is no id: only the product's own row can say which id it stands for.
      if (this.keys && type === 'variant') document.parent = product?.document.id;
      return mapped;
    }
    if (present(document.type) === undefined) {
      document.type = type;
      if (type === 'product') document.parent = undefined;
    }
    if (product) this.inherit(mapped, product);
    this.checkRequired(mapped);
    return mapped;
  }

  private copy(source: Json | undefined, mapped: Mapped, keepsNull: boolean, partial: boolean): void {
    if (!isObject(source)) return;
    const members = Object.entries(source).map(([name, value]) => {
      const standard = standardName(name);
      const field = standard === undefined || Object.hasOwn(source, standard) ? name : standard;
      if (field !== name) mapped.columns[field] = name;
      return [field, keepsNull ? value : (textOf(value) ?? (partial ? undefined : this.nothing(field)))];
    });
    mapped.document = Object.fromEntries(members);
  }

  /** A field without a value is left out, unless its type has a `null_value` to put there. */
  private nothing(field: string): null | undefined {
    return this.ruleOf(field, 'top')?.setting?.null_value === undefined ? undefined : null;
  }

  private inherit({ document, columns, errors }: Mapped, product: Mapped): void {
    if (this.keys) document.parent = product.document.id;
    // A stored catalogue would otherwise keep the variant waiting, and never give it what it failed to inherit.
    if (product.errors.length > 0) errors.push(orphanError(String(document.parent)));
    for (const field of this.spec.inherit ?? []) {
      if (present(document[field]) !== undefined || !Object.hasOwn(product.document, field)) continue;
      document[field] = product.document[field];
      columns[field] = product.columns[field] ?? field;
    }
  }

  private checkRequired({ document, columns, errors }: Mapped): void {
    for (const required of this.spec.require ?? []) {
      const field = Object.hasOwn(columns, required) ? columns[required] : required;
      const missing = !Object.hasOwn(document, required) || present(document[required]) === undefined;
      if (missing && !errors.some((error) => error.field === field)) errors.push({ ...REQUIRED, field });
    }
  }
}

function memberOf(object: JsonObject, field: string): Json | undefined {
  return textOf(object[field] ?? object[Object.keys(object).find((name) => standardName(name) === field) ?? field]);
}
