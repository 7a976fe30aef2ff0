/** Liquid for rows: it reads no file, cannot run away, and takes numbers as feeds write them. */
import {
  Context,
  defaultOperators,
  filters,
  Liquid,
  type Operators,
  Output,
  TypeGuards,
  toValueSync,
  Value,
} from 'liquidjs';
import { LIMITS } from '../documents/limits.js';
import { type Conventions, castBool, Doubt, Refusal } from '../fields/cast.js';
import { ExactNumber, type Json, type JsonObject, type Scalar } from '../fields/json.js';
import { castPrice } from '../fields/numbers.js';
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
/** The `_exp` filters name columns where nobody can check them, and `sample` is random. */
const REMOVED_FILTERS = /_exp$|^sample$/;

export class Templates {
  private readonly liquid: Liquid;

  constructor(private readonly conventions: Conventions) {
    this.liquid = new Liquid({
      templates: {},
      strictFilters: true,
      ownPropertyOnly: true,
      groupedExpressions: true,
      renderLimit: MILLISECONDS,
      memoryLimit: LIMITS.documentBytes,
      timezoneOffset: conventions.timezone,
      locale: 'en-US',
      operators: this.operators(),
    });
    const { liquid } = this;
    for (const name of FILE_TAGS) delete liquid.tags[name];
    for (const name of Object.keys(filters)) if (REMOVED_FILTERS.test(name)) delete liquid.filters[name];
    for (const name of ARITHMETIC) this.calculateExactly(name);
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

  private number(value: unknown): number | undefined {
    if (value === undefined || value === null) return undefined;
    const number = castPrice(value as Scalar, this.conventions);
    if (number instanceof Refusal) throw new RowFault(number.code, number.message, value as Json);
    if (number instanceof Doubt) {
      throw new RowFault(
        'ambiguous-value',
        'Could be a fraction or thousands. Say which with --locale.',
        value as Json,
      );
    }
    return number as number | undefined;
  }

  /** Liquid's own would take `19,99` and a missing value for 0, and make 1998.9999999999998 of 19.99 × 100. */
  private calculateExactly(name: string): void {
    const calculate = filters[name] as (...numbers: number[]) => number;
    const read = (value: unknown): number | undefined => this.number(value);
    this.liquid.registerFilter(name, function (...operands: unknown[]) {
      const numbers = operands.map(read);
      if (numbers.includes(undefined)) return undefined;
      const result = calculate.apply(this, numbers as number[]);
      if (Math.abs(result) <= Number.MAX_SAFE_INTEGER) {
        return Number.isInteger(result) ? result : Number(result.toPrecision(15));
      }
      throw new RowFault('out-of-range', `"${name}" has no exact result for this value.`, operands[0] as Json);
    });
  }

  /** Cells are text. Compared with a number or a boolean, they are read as one. */
  private operators(): Operators {
    const isText = (value: unknown): value is Scalar => typeof value === 'string' || value instanceof ExactNumber;
    const like = (value: unknown, other: unknown): unknown => {
      if (typeof other === 'boolean' && (isText(value) || typeof value === 'number')) {
        return castBool(value, this.conventions);
      }
      return typeof other === 'number' && isText(value) ? castPrice(value, this.conventions) : value;
    };
    const equality = (name: '==' | '!=') => (left: unknown, right: unknown, context: Context) => {
      const [a, b] = [like(left, right), like(right, left)];
      if (typeof a !== 'object' && typeof b !== 'object') return (a === b) === (name === '==');
      return (defaultOperators[name] as (...operands: unknown[]) => boolean)(a, b, context);
    };
    const order = (holds: (a: number, b: number) => boolean) => (left: unknown, right: unknown) => {
      if (left == null || right == null) return false;
      const texts = typeof left === 'string' && typeof right === 'string';
      if (texts && [left, right].some((it) => castPrice(it, this.conventions) instanceof Refusal)) {
        return holds(left < right ? -1 : Number(left > right), 0);
      }
      return holds(this.number(left) as number, this.number(right) as number);
    };
    const truthy = (value: unknown): boolean => value !== false && value != null;
    return {
      ...defaultOperators,
      '==': equality('=='),
      '!=': equality('!='),
      '<': order((a, b) => a < b),
      '<=': order((a, b) => a <= b),
      '>': order((a, b) => a > b),
      '>=': order((a, b) => a >= b),
      not: (value: unknown) => !truthy(value),
      and: (left: unknown, right: unknown) => truthy(left) && truthy(right),
      or: (left: unknown, right: unknown) => truthy(left) || truthy(right),
    };
  }
}
