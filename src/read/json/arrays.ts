/**
 * JSON arrays of documents, bare or inside an envelope. stream-json parses the envelope. The elements are cut out as
 * bytes instead, because a reject needs its line and its text as it came, and tokens have neither.
 */
import { Assembler } from 'stream-json/core/assembler.js';
import { UserError } from '../../common/user-error.js';
import type { Item } from '../../documents/item.js';
import { LIMITS } from '../../documents/limits.js';
import { parseDocument } from '../../documents/normalize.js';
import type { Json } from '../../json/exact.js';
import { type Chunk, PendingItem } from '../chunk.js';
import { type Block, LF } from '../decode.js';
import { type Member, membersOf } from './members.js';
import { CLOSE_LIST, COMMA, isSpace, Nesting, OPEN_LIST, OPEN_OBJECT } from './nesting.js';
import { createTokenizer } from './tokens.js';

export interface ArrayOptions {
  /** The members that lead to the array. By default the root array, or the root object's lists of objects. */
  path?: readonly string[];
  /** Gets each root value once it is complete, with its arrays of documents emptied. */
  onEnvelope?: (envelope: Json) => void;
  /** Makes the item of an element that wraps its document. It has `members` if it is an object. */
  unwrap?: (element: Item, members?: Member[]) => Item;
}

export async function* readJsonArrays(
  source: string,
  blocks: AsyncIterable<Block>,
  options: ArrayOptions = {},
): AsyncGenerator<Chunk> {
  const splitter = new ArraySplitter(source, options);
  for await (const block of blocks) {
    const items = splitter.split(block);
    if (items.length > 0) yield { source, items };
  }
  splitter.end();
}

class ArraySplitter {
  private readonly tokenize = createTokenizer();
  private readonly envelope = new Assembler<Json>();
  private readonly nesting = new Nesting();
  private envelopeBytes = 0;
  /** In the envelope; just after a `[` in it; after a comma between documents; or in a document. */
  private state: 'envelope' | 'opened' | 'comma' | 'element' = 'envelope';
  private listDepth = 0;
  private element = new PendingItem(0);
  private line = 1;

  constructor(
    private readonly source: string,
    private readonly options: ArrayOptions,
  ) {}

  split({ bytes, line }: Block): Item[] {
    const { nesting } = this;
    const items: Item[] = [];
    let start = 0;
    this.line = line;
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if ((this.state === 'opened' || this.state === 'comma') && !isSpace(byte)) {
        start = at;
        this.state = this.state === 'comma' || this.holdsDocuments(byte) ? 'element' : 'envelope';
        this.element = new PendingItem(this.line);
        this.listDepth = nesting.depth;
      }
      const structural = nesting.step(byte);
      if (this.state === 'element') {
        if (structural && (nesting.depth < this.listDepth || (byte === COMMA && nesting.depth === this.listDepth))) {
          this.element.add(bytes.subarray(start, at));
          items.push(this.finishElement());
          this.state = byte === COMMA ? 'comma' : 'envelope';
          start = at;
        }
      } else if (this.state === 'envelope' && (byte === LF || (structural && byte === OPEN_LIST))) {
        this.parseEnvelope(bytes.subarray(start, at + 1));
        if (byte === OPEN_LIST) this.state = 'opened';
        start = at + 1;
      }
      if (byte === LF) this.line++;
      else if (this.state === 'element' && nesting.depth > this.listDepth) at = nesting.skip(bytes, at + 1) - 1;
    }
    if (this.state === 'element') this.element.add(bytes.subarray(start));
    if (this.state === 'envelope') this.parseEnvelope(bytes.subarray(start));
    return items;
  }

  end(): void {
    if (this.nesting.depth > 0) throw this.broken('it ends before it is closed, so it is cut off');
    // The tokenizer waits for more after a stray word. This makes it decide.
    this.parseEnvelope(Buffer.from(' '.repeat(32)));
  }

  private holdsDocuments(firstByte: number): boolean {
    if (firstByte === CLOSE_LIST) return false;
    const { path } = this.envelope;
    const wanted = this.options.path;
    if (path.length === 0) return true;
    if (!wanted) return path.length === 1 && firstByte === OPEN_OBJECT;
    return path.length === wanted.length && wanted.every((name, depth) => name === path[depth]);
  }

  /** After bad JSON nobody knows where the next document starts, so it ends the feed and not just the element. */
  private finishElement(): Item {
    const item = this.element.finish();
    const { unwrap = (element: Item) => element } = this.options;
    if (item.errors) return unwrap(item);
    const text = item.text.trimEnd();
    const members = membersOf(text);
    if (members) return unwrap({ line: item.line, text }, members);
    const parsed = parseDocument(text);
    if ('sent' in parsed || parsed.error.code !== 'invalid-json') return unwrap({ line: item.line, text });
    this.line = item.line;
    throw this.broken(text === '' ? 'a comma stands without a document' : 'the document that starts here is not valid');
  }

  private parseEnvelope(bytes: Buffer): void {
    this.envelopeBytes += bytes.length;
    if (this.envelopeBytes > LIMITS.documentBytes) throw this.broken('no array of documents is in sight');
    try {
      for (const token of this.tokenize(bytes.toString())) {
        if (!this.envelope.consume(token).done) continue;
        this.envelopeBytes = 0;
        this.options.onEnvelope?.(this.envelope.current);
      }
    } catch (error) {
      if (error instanceof UserError) throw error;
      throw this.broken((error as Error).message.replace(/^Parser (cannot parse input: )?/i, ''));
    }
  }

  private broken(cause: string): UserError {
    return new UserError(`${this.source}:${this.line}: the JSON is broken: ${cause}. Export or transfer it again.`);
  }
}
