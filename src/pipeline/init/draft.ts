/** Writes the pipeline that `ingest init` proposes for a sample. */
import { stringify } from 'yaml';
import { GENERATED_FIELDS } from '../../documents/document.js';
import { quote } from '../../documents/findings.js';
import { createRuleLookup, standardName } from '../../fields/lookup.js';
import type { Json } from '../../json/exact.js';
import { isNumber, type Kind, type Profile } from './profile.js';
import { guessRoles, identifyingColumns, isAttribute, isCode, likeliestTitle, type Roles } from './roles.js';

const TYPE_OF: Record<Kind, string | undefined> = {
  ...{ empty: undefined, objects: 'readonly', flag: 'boolean', whole: 'long', number: 'double', date: 'date' },
  ...{ code: 'keyword', address: 'keyword', text: 'text_keyword', prose: 'text' },
};
const RESERVED = [...GENERATED_FIELDS, 'attributes'];
const LETTERS: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue', ß: 'ss' };

/** On one line, whatever it holds. */
export const scalar = (value: Json): string =>
  typeof value === 'string' && /^[\p{L}_][\p{L}\p{N}_ .-]*$/u.test(value)
    ? stringify(value).trim()
    : JSON.stringify(value);
const shown = (value: Json): string => JSON.stringify(quote(value));
const variable = ({ name }: Profile): string =>
  /^(?!(?:not|nil|null|true|false|empty|blank)$)[A-Za-z_]\w*$/.test(name) ? name : `[${JSON.stringify(name)}]`;
const template = (text: string): string => `'${text.replaceAll("'", "''")}'`;

export class PipelineDraft {
  readonly doubts: string[] = [];
  private readonly sections = {
    fields: [] as string[],
    attributes: [] as string[],
    documents: [] as string[],
    types: [] as string[],
  };
  private readonly taken = new Set<string>();
  private readonly ruleOf = createRuleLookup();
  private readonly roles: Roles;

  /** At least one column must hold single values. `hasLocale` says that doubtful numbers and dates are settled. */
  constructor(
    private readonly columns: Profile[],
    private readonly hasLocale: boolean,
  ) {
    this.roles = guessRoles(columns);
    const { id, title, parent, price, category, active, onstock, ...plain } = this.roles;
    const numeral = columns.find(({ name }) => isNumber(name));
    if (numeral)
      this.doubt(
        `A column is named ${shown(numeral.name)}. If the feed has no header, add one: its first row is lost.`,
      );
    const named = this.title();
    this.id(named);
    this.parent();
    this.price();
    for (const [field, column] of Object.entries(plain)) this.field(field, scalar(column.name));
    if (category) this.field('category', `{ each: ${scalar(category.name)}, fields: { catid: item, title: item } }`);
    for (const [flag, column] of Object.entries({ active, onstock })) {
      if (column) this.field(flag, scalar(column.name));
      else this.field(flag, 'true', `No column says "${flag}", so it is true for all.`);
    }
    const rest = columns.filter((column) => column !== named && !Object.values(this.roles).includes(column));
    for (const column of rest) isAttribute(column) ? this.attribute(column) : this.other(column);
  }

  toString(): string {
    const comments = {
      fields: "# Each field takes a column, a constant as { value: … }, or a template such as '{{ a }} {{ b }}'.",
      attributes: '# What shoppers filter by. A product gathers those of its variants.',
      documents: '# The products have no rows of their own, so each is made from its first variant.',
      types: '# Guessed from the sample. A value that does not have its type rejects the row.',
    };
    const written = (['fields', 'attributes', 'documents', 'types'] as const).filter(
      (name) => this.sections[name].length > 0,
    );
    return written
      .map((name) => `\n${comments[name]}\n${name}:\n${this.sections[name].map((line) => `  ${line}\n`).join('')}`)
      .join('');
  }

  private doubt(text: string): void {
    this.doubts.push(text);
    this.sections.fields.push(`# CHECK: ${text}`);
  }

  private field(name: string, value: string, ...doubts: (string | false | undefined)[]): void {
    for (const doubt of doubts) if (doubt) this.doubt(doubt);
    this.sections.fields.push(`${scalar(name)}: ${value}`);
  }

  private gaps({ name, cells, filled }: Profile): string | false {
    return (
      filled < cells.length &&
      `${shown(name)} is empty in ${cells.length - filled} of the rows, which will be rejected.`
    );
  }

  private title(): Profile {
    const column = this.roles.title ?? (likeliestTitle(this.columns) as Profile);
    const guessed = !this.roles.title && `No column is named like a title. ${shown(column.name)} looks most like one.`;
    this.field('title', scalar(column.name), guessed, !this.roles.parent && this.gaps(column));
    return column;
  }

  private id(title: Profile): void {
    const { id } = this.roles;
    const repeated = (count: number): string | false =>
      count > 0 && `${count} of the rows repeat an id, and replace the earlier row.`;
    if (id) {
      this.field('id', scalar(id.name), this.gaps(id), repeated(id.filled - id.distinct));
      return;
    }
    const [parts, repeats] = identifyingColumns(title, this.columns);
    const [first, ...others] = parts.map(variable);
    const joined = [first, ...others.map((part) => `append: "|" | append: ${part}`)].join(' | ');
    const names = parts.map(({ name }) => shown(name)).join(' and ');
    const derived = `There is no id column, so the id is derived from ${names}. It stays the same as long as that does.`;
    this.field('id', template(`{{ ${joined} | sha256 | slice: 0, 20 }}`), derived, repeated(repeats));
  }

  private parent(): void {
    const { parent, id, type } = this.roles;
    if (!parent) return;
    const ids = new Set(id?.values.map(String));
    const parents = [...new Set(parent.values.map(String))].filter((value) => value !== '0');
    const absent = parents.filter((value) => !ids.has(value));
    if (type || absent.length * 2 <= parents.length) {
      const orphans =
        absent.length > 0 &&
        `${absent.length} of the parents have no row, such as ${shown(absent[0] as string)}. Their variants will be rejected.`;
      this.field('parent', scalar(parent.name), orphans);
      return;
    }
    const [name, grouped] = [scalar(parent.name), template(`${variable(parent)} and ${variable(parent)} != 0`)];
    this.sections.documents.push(
      `group: { when: ${grouped}, once: true, fields: { id: ${name} }, rollup: { price: min, active: any, onstock: any } }`,
      `variant: { when: ${grouped}, fields: { type: { value: variant }, parent: ${name} } }`,
      `product: { when: ${template(`not ${variable(parent)} or ${variable(parent)} == 0`)} }`,
    );
  }

  private price(): void {
    const { price } = this.roles;
    if (!price) {
      this.doubt('No column looks like the price. Add one as "price".');
      return;
    }
    const stray = price.values.find((value) => !isNumber(value));
    const notANumber = stray !== undefined && `${shown(stray)} is no price, and its row will be rejected.`;
    this.field('price', scalar(price.name), notANumber, this.twoReadings(price));
  }

  private twoReadings({ doubtful }: Profile): string | false {
    return (
      !this.hasLocale && doubtful !== undefined && `${shown(doubtful)} has two readings. Set "locale" under "options".`
    );
  }

  private attribute(column: Profile): void {
    this.sections.attributes.push(
      `${scalar(this.nameFor(column))}: { title: ${scalar(column.name)}, from: ${scalar(column.name)} }`,
    );
  }

  private other(column: Profile): void {
    const name = this.nameFor(column);
    const { kind, stray } = column;
    const undecided = this.twoReadings(column);
    const hasCurrency =
      kind === 'number' &&
      !name.includes('price') &&
      column.values.some((value) => /[^\d\s.,'’+−e-]/.test(String(value)));
    const asText = undecided || hasCurrency || (isCode(column) && (kind === 'whole' || kind === 'number'));
    const type = asText ? 'keyword' : TYPE_OF[kind === 'whole' && /pr(?:ice|eis)/.test(name) ? 'number' : kind];
    this.field(
      name,
      scalar(column.name),
      undecided && `${undecided} Until then it is kept as text.`,
      hasCurrency &&
        'Amounts of money are kept as text. To get numbers, put "price" in the name and take out the type.',
      stray !== undefined && `Kept as text because of values such as ${shown(stray)}. The others are numbers.`,
      kind === 'objects' &&
        'Holds objects, which are kept as they are. "each" can make variants or attributes of them.',
    );
    if (type && this.ruleOf(name, 'top')?.by !== 'suffix') this.sections.types.push(`${scalar(name)}: ${type}`);
  }

  private nameFor({ name }: Profile): string {
    const slug = name
      .replace(/(?<=[a-z])(?=[A-Z])/g, '_')
      .toLowerCase()
      .replace(/[äöüß]/g, (letter) => LETTERS[letter] as string)
      .replace(/[^\p{L}\p{N}]+/gu, '_')
      .replace(/^_|_$/g, '');
    const base =
      slug === '' || /^\d/.test(slug) || standardName(slug) || RESERVED.includes(slug) ? `source_${slug}` : slug;
    let free = base;
    for (let count = 2; this.taken.has(free); count++) free = `${base}_${count}`;
    this.taken.add(free);
    return free;
  }
}
