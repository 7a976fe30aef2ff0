import { UserError } from '../common/user-error.js';
import { shorten } from '../documents/findings.js';
import { parseDocument } from '../documents/normalize.js';
import { type Chunk, itemsOf } from './chunk.js';
import { type Block, type DecodeOptions, decode } from './decode.js';
import type { Feed } from './feed.js';
import { gunzip } from './gunzip.js';
import type { ArrayOptions } from './json/arrays.js';
import { detectJsonLayout, type JsonLayout } from './json/layout.js';
import { readJsonLines } from './json/lines.js';
import { readJsonSequence } from './json/sequence.js';
import { peek } from './peek.js';

/** A feed without a single document. `empty` tells one that says so from one that is something else. */
export class NoDocuments extends UserError {
  constructor(
    message: string,
    readonly empty: boolean,
  ) {
    super(message);
  }
}

/** A feed as UTF-8 text. */
export interface Text {
  source: string;
  /** Its first block, to detect the format in. */
  head: string;
  /** All of it, to be read once. */
  blocks: AsyncIterable<Block>;
}

/** `close` lets go of a feed that was not read to its end. */
export async function openText(feed: Feed, options: DecodeOptions): Promise<Text & { close(): Promise<unknown> }> {
  const { source } = feed;
  const [start, bytes] = await peek(gunzip(feed), 4096);
  const blocks = decode({ source, bytes }, options.encoding === undefined ? declared(start, options) : options);
  const first = await blocks.next();
  async function* all(): AsyncGenerator<Block> {
    try {
      if (!first.done) yield first.value;
      yield* blocks;
    } finally {
      await blocks.return(undefined);
    }
  }
  return {
    source,
    head: first.done ? '' : first.value.bytes.toString(),
    blocks: all(),
    close: () => blocks.return(undefined),
  };
}

/** Follows an XML declaration, but not where feeds are known to get it wrong and detection gets it right. */
function declared(start: Buffer, options: DecodeOptions): DecodeOptions {
  const encoding = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)/.exec(start.toString('latin1', 0, 4096))?.[1];
  if (encoding === undefined || /^(?:utf|ucs|(?:us-)?ascii)/i.test(encoding)) return options;
  return /^(?:iso-?8859-1|latin-?1|(?:windows-|cp)1252)$/i.test(encoding) ? {} : { ...options, encoding };
}

/** The documents of a JSON feed in any layout. `bare` says that its first object is no envelope, whatever it looks like. */
export async function* readJson(
  { source, head, blocks }: Text,
  options: ArrayOptions,
  bare = false,
): AsyncGenerator<Chunk> {
  const bareLayout = (): JsonLayout => (/^\s*\{.*\}[ \t]*(?:\n|$)/.test(head) ? 'lines' : 'sequence');
  const layout = options.path ? 'arrays' : bare ? bareLayout() : await detectJsonLayout(head);
  if (layout === undefined && /^\s*<(?:!doctype html|html|head|body)/i.test(head)) {
    throw new NoDocuments(`${source} is an HTML page, not a feed${pageTitle(head)}. Check where it came from.`, false);
  }
  const chunks =
    layout === 'arrays'
      ? (await import('./json/arrays.js')).readJsonArrays(source, blocks, options)
      : (layout === 'sequence' ? readJsonSequence : readJsonLines)(source, blocks);
  let firstItem: string | undefined;
  let found = false;
  for await (const chunk of chunks) {
    if (!found) {
      const items = itemsOf(chunk, { check: false });
      firstItem ??= items[0] && `line ${items[0].line} reads ${JSON.stringify(shorten(items[0].text, 60))}`;
      found = items.some(({ text, errors }) => errors !== undefined || isDocument(text));
    }
    yield chunk;
  }
  if (found) return;
  if (firstItem === undefined)
    throw new NoDocuments(`${source} is empty: it holds no document. Check the export.`, true);
  throw new NoDocuments(`${source} holds no whole JSON document: ${firstItem}. Check the export.`, false);
}

function isDocument(text: string): boolean {
  if (!text.trimStart().startsWith('{')) return false;
  const parsed = parseDocument(text);
  return 'sent' in parsed || parsed.error.code !== 'invalid-json';
}

function pageTitle(page: string): string {
  const title = /<(?:title|h1|body)[^>]*>([^<]+)/i.exec(page)?.[1]?.trim();
  return title ? ` ("${shorten(title, 60)}")` : '';
}
