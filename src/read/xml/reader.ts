/** XML elements as rows. The parser knows only the five standard entities, and reads no DTD and no other file. */
import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { UserError } from '../../common/user-error.js';
import type { ErrorCode, Problem } from '../../documents/findings.js';
import { LIMITS } from '../../documents/limits.js';
import type { JsonObject } from '../../json/exact.js';
import { piecesOf } from '../pieces.js';
import { NoDocuments, type Text } from '../read-feed.js';
import { addValue, foldName, type Layout, type Row, type Rows, TEXT } from '../row.js';
import { detectRowElement } from './layout.js';

const HTML = /^(?:p|div|span|br|[uo]l|table|h[1-6]|strong|em)$/i;
const UNKNOWN_ENTITY: Problem<ErrorCode> = {
  code: 'invalid-row',
  message:
    'Holds an entity other than &amp; &lt; &gt; &quot; and &apos;. These are never expanded. Write the character itself, or put the text in CDATA.',
};
const TOO_DEEP: Problem<ErrorCode> = { code: 'too-deep', message: `A row may nest ${LIMITS.depth} levels deep.` };

interface Open {
  values?: JsonObject;
  text: string;
  /** Where its content starts in the feed. */
  start: number;
  firstChild?: string;
}

export async function* readXml({ source, head, blocks }: Text, layout: Layout): AsyncGenerator<Rows> {
  const element = layout.rows ?? detectRowElement(head.trimStart());
  const reader = new XmlRows(source, element === undefined ? undefined : foldName(element));
  let found = false;
  for await (const piece of piecesOf(blocks, () => reader.pending)) {
    const rows = reader.write(piece);
    found ||= rows.length > 0;
    if (rows.length > 0) yield { rows };
  }
  reader.end();
  if (found) return;
  const what = element === undefined ? 'no element that looks like a row' : `no <${element}> element`;
  throw new NoDocuments(`${source} holds ${what}. Check the export, or name the element with --rows.`, true);
}

class XmlRows {
  private readonly parser = new SaxesParser();
  private readonly open: Open[] = [];
  private rows: Row[] = [];
  private row = { line: 0, start: 0, errors: [] as Problem<ErrorCode>[] };
  /** The feed from `offset` on, which is no later than the start of the open row. */
  private window = '';
  private offset = 0;
  private keepFrom = 0;
  private linesBefore = 0;
  private started = false;
  private ended = false;
  private lastTagLine = 1;

  constructor(
    private readonly source: string,
    element: string | undefined,
  ) {
    const { parser, open } = this;
    const addText = (text: string): void => {
      const top = open.at(-1);
      if (top) top.text += text;
    };
    parser.on('text', addText);
    parser.on('cdata', addText);
    parser.on('opentag', (tag) => {
      if (open.length === 0 && foldName(tag.name) === element) this.startRow();
      else if (open.length === 0) return this.passTag();
      this.openElement(tag);
    });
    parser.on('closetag', ({ name }) => (open.length === 0 ? this.passTag() : this.closeElement(name)));
    parser.on('error', ({ message }) => this.fault(message.replace(/^\d+:\d+: |\.$/g, '')));
  }

  /** How much text the open row has taken so far. */
  get pending(): number {
    return this.offset + this.window.length - this.keepFrom;
  }

  write(piece: string): Row[] {
    // Shop templates often put white space before the declaration, which XML forbids.
    const text = this.started ? piece : piece.trimStart();
    this.linesBefore += piece.slice(0, piece.length - text.length).split('\n').length - 1;
    this.started ||= text !== '';
    this.window = this.window.slice(this.keepFrom - this.offset) + text;
    this.offset = this.keepFrom;
    if (this.window.length - text.length > LIMITS.documentBytes) {
      throw this.broken(`an element takes more than ${LIMITS.documentBytes / 2 ** 20} MiB or is never closed`);
    }
    this.rows = [];
    this.parser.write(text);
    return this.rows;
  }

  end(): void {
    this.ended = true;
    this.parser.close();
  }

  private passTag(): void {
    this.keepFrom = this.parser.position;
    this.lastTagLine = this.parser.line;
  }

  private startRow(): void {
    const end = this.parser.position - this.offset;
    const start = this.window.lastIndexOf('<', end - 1);
    const line = this.linesBefore + this.parser.line - (this.window.slice(start, end).split('\n').length - 1);
    this.row = { line, start: start + this.offset, errors: [] };
  }

  private openElement({ name, attributes }: SaxesTagPlain): void {
    const element: Open = { text: '', start: this.parser.position };
    for (const attribute in attributes) {
      if (attribute.startsWith('xmlns')) continue;
      element.values ??= {};
      element.values[`@${attribute}`] = attributes[attribute]?.trim() || null;
    }
    const parent = this.open.at(-1);
    if (parent) parent.firstChild ??= name;
    if (this.open.push(element) === LIMITS.depth) this.row.errors = [TOO_DEEP];
    this.lastTagLine = this.parser.line;
  }

  private closeElement(name: string): void {
    const element = this.open.pop() as Open;
    const parent = this.open.at(-1);
    const end = this.parser.position - this.offset;
    this.lastTagLine = this.parser.line;
    if (!parent) {
      const { line, start, errors } = this.row;
      const raw = this.window.slice(start - this.offset, end);
      this.rows.push({ line, raw, values: element.values ?? {}, ...(errors.length > 0 && { errors }) });
      this.passTag();
    } else if (this.open.length < LIMITS.depth) {
      parent.values ??= {};
      addValue(parent.values, name, this.valueOf(element, end));
    }
  }

  /** Markup amid text, or HTML that nobody escaped, is kept as it was written. */
  private valueOf({ values, text, start, firstChild }: Open, end: number): JsonObject | string | null {
    const own = text.trim();
    if (firstChild === undefined) return values ? { ...values, [TEXT]: own || null } : own || null;
    if (own === '' && !HTML.test(firstChild)) return values ?? null;
    return this.window.slice(start - this.offset, this.window.lastIndexOf('<', end - 1)).trim();
  }

  private fault(cause: string): void {
    // A control character in a description changes nothing about where elements begin and end.
    if (cause === 'disallowed character') return;
    if (cause === 'undefined entity') this.row.errors = this.open.length > 0 ? [UNKNOWN_ENTITY] : [];
    else throw this.broken(cause);
  }

  /** After a bare `&` the parser takes all up to the next semicolon for a name, so its own line is far off. */
  private broken(cause: string): UserError {
    const read = this.window.slice(this.keepFrom - this.offset).replace(/<!\[CDATA\[.*?(?:\]\]>|$)/gs, '');
    const bare = (this.ended || /entity|MiB/.test(cause)) && /&(?!#?\w+(?:;|$)|#?$)/.test(read);
    const line = this.linesBefore + (bare ? this.lastTagLine : this.parser.line);
    const [what, remedy] = bare
      ? ['is broken: an "&" stands alone', 'Write it as &amp;, or put the text in CDATA.']
      : [this.ended ? `is cut off (${cause})` : `is broken: ${cause}`, 'Export or transfer it again.'];
    return new UserError(`${this.source}:${line}: the XML ${what}. ${remedy}`);
  }
}
