/** Liquid for rows: it reads no file and cannot run away. */
import { Context, filters, Liquid, Output, TypeGuards, toValueSync, Value } from 'liquidjs';
import { LIMITS } from '../../documents/limits.js';
import type { Conventions } from '../../fields/cast.js';
import { ExactNumber, type Json, type JsonObject } from '../../json/exact.js';
import { exactDate, exactFilter, exactOperators, exactSum } from './liquid-casts.js';
import { RowFault } from './scope.js';

export interface Template {
  /** The names that it reads. */
  names: string[];
  run(values: JsonObject): Json | undefined;
}

/** The template took so long that trying it on more rows is pointless. */
export class Runaway extends Error {}

const MILLISECONDS = 5000;
const FILE_TAGS = ['include', 'render', 'layout', 'block'];
const ARITHMETIC = 'abs at_least at_most ceil divided_by floor minus modulo plus round times'.split(' ');
/** The `_exp` filters name columns where nobody can check them, `sample` is random, and the others guess. */
const REMOVED_FILTERS = /_exp$|^sample$|^date_to_|^to_integer$/;

export class Templates {
  private readonly liquid: Liquid;

  constructor(conventions: Conventions) {
    this.liquid = new Liquid({
      templates: {},
      strictFilters: true,
      ownPropertyOnly: true,
      groupedExpressions: true,
      renderLimit: MILLISECONDS,
      memoryLimit: LIMITS.documentBytes,
      timezoneOffset: conventions.timezone,
      locale: 'en-US',
      operators: exactOperators(conventions),
    });
    const { liquid } = this;
    for (const name of FILE_TAGS) delete liquid.tags[name];
    for (const name of Object.keys(filters)) if (REMOVED_FILTERS.test(name)) delete liquid.filters[name];
    for (const name of ARITHMETIC) liquid.registerFilter(name, exactFilter(name, conventions));
    liquid.registerFilter('sum', exactSum(conventions));
    liquid.registerFilter('date', exactDate(conventions));
    liquid.registerFilter('strip_apostrophe', (value) => (typeof value === 'string' ? value.replace(/^'/, '') : value));
  }

  /** A template that is one `{{ … }}` gives the value itself, which may be a list. Throws on bad syntax. */
  template(source: string): Template {
    const parts = this.liquid.parse(source.trim());
    const names = this.liquid.globalVariablesSync(parts);
    // Liquid would take the word for a variable, and say nothing.
    if (names.includes('not')) throw new Error('"not" cannot stand right after a bracket. Write (b and not a)');
    const [first] = parts;
    const evaluate =
      parts.length === 1 && first instanceof Output
        ? (context: Context) => first.value.value(context)
        : (context: Context) => this.liquid.renderer.renderTemplates(parts, context);
    return { names, run: (values) => this.run(evaluate, values) };
  }

  /** What would stand in `{% if … %}`. */
  condition(source: string): Template {
    if (/\{[{%]/.test(source)) throw new Error('a condition stands without braces, as in Stock > 0');
    const { postfix } = new Value(source, this.liquid).initial;
    const operators = postfix.filter((token) => TypeGuards.isOperatorToken(token) && token.operator !== 'not');
    const operands = postfix.filter((token) => !TypeGuards.isOperatorToken(token));
    if (operands.length !== operators.length + 1) {
      throw new Error('an operator or a value is missing. Write a column with spaces as Variant_Price');
    }
    if (['and', 'or'].every((word) => operators.some((token) => token.getText() === word))) {
      throw new Error('Liquid reads "and" and "or" from right to left. Say with brackets what belongs together');
    }
    return this.template(`{{ ${source} }}`);
  }

  private run(evaluate: (context: Context) => unknown, values: JsonObject): Json | undefined {
    const { liquid } = this;
    try {
      const result = toValueSync(evaluate(new Context(values, liquid.options, { sync: true }, { liquid })));
      if (typeof result === 'string' && result.length > LIMITS.documentBytes) throw new Error('its text is too long');
      // `nil`, `empty` and `blank` are objects that stand for a value.
      return result instanceof ExactNumber ? result : (result?.valueOf() as Json | undefined);
    } catch (error) {
      const cause = (error as { originalError?: Error }).originalError ?? (error as Error);
      if (cause instanceof RowFault) throw cause;
      if (cause.message.includes('render limit')) throw new Runaway(`It ran for ${MILLISECONDS / 1000} s on one row.`);
      throw new RowFault('invalid-row', `The template failed: ${cause.message}. Mend the pipeline or the row.`);
    }
  }
}
