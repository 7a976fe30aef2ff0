/** The library. Everything exported here is a promise to later releases, so little is. */
import { promisify } from 'node:util';
import { UserError } from './common/user-error.js';
import type { Document } from './documents/document.js';
import type { Reject } from './documents/findings.js';
import { normalizeItem } from './documents/item.js';
import { type Normalized, Normalizer } from './documents/normalize.js';
import { type NormalizeOptions, settingsSchema } from './documents/settings.js';
import { formatInstant } from './fields/dates.js';
import { parseJson, stringifyJson } from './json/exact.js';
import { asBuffer } from './read/chunk.js';
import { type Feed, openFeed } from './read/feed.js';
import { assembleFamily, type CatalogRecord } from './records/assemble.js';
import { type BoostRanges, rangesOf } from './records/boosts.js';
import type { Emit } from './records/generated.js';
import type { Report } from './report/tally.js';

export { ExactNumber } from './json/exact.js';
export type { BoostRanges, CatalogRecord, Document, Normalized, NormalizeOptions, Reject, Report };
export { rangesOf as boostRanges, stringifyJson as stringify, UserError };

export interface AssembleOptions {
  /** From `boostRanges` over the whole catalogue. Default: the ranges of this family alone. */
  ranges?: BoostRanges;
  /** Default `true`. */
  pseudoVariants?: boolean;
  /** Default `records`. */
  emit?: Emit;
}

/** A path, an http(s) URL, `-` for standard input, or a stream. */
export type FeedSource = string | AsyncIterable<Uint8Array | string>;

export interface IngestOptions extends NormalizeOptions, Omit<AssembleOptions, 'ranges'> {
  /** A preset's name, or the path of a pipeline file. */
  pipeline?: string;
  encoding?: string;
  /** The time of import. */
  now?: Date;
  threads?: number;
  /** Gets the records as NDJSON, which is the quickest way. It is left open. */
  out?: NodeJS.WritableStream;
  /** Gets each record, in order. The run waits for a promise. */
  onRecord?: (record: CatalogRecord) => unknown;
  onReject?: (reject: Reject) => unknown;
}

function checked(options: NormalizeOptions): NormalizeOptions {
  const { data, error } = settingsSchema.safeParse(options);
  if (error)
    throw new UserError(`The option ${String(error.issues[0]?.path[0])} is not valid. ${error.issues[0]?.message}`);
  return { ...data, types: options.types };
}

/** Inside, an absent member may be `undefined`. */
const tidy = <Value>(value: Value): Value => parseJson(stringifyJson(value)) as Value;

let last: { options: string; normalizer: Normalizer } | undefined;

/** Validates and types one document. Pass its JSON text if it may hold integers past 2^53. */
export function normalize(document: string | object, options: NormalizeOptions = {}): Normalized {
  const key = JSON.stringify(options);
  if (last?.options !== key) last = { options: key, normalizer: new Normalizer(checked(options)) };
  const text = typeof document === 'string' ? document : stringifyJson(document);
  return tidy({ ...normalizeItem({ line: 1, text }, last.normalizer), sent: undefined });
}

/**
 * The records of a normalized product and its variants, or of one document of another type.
 * They lack `makairaImport` and `sequence`, which belong to a run.
 */
export function assemble(head: Document, variants: Document[] = [], options: AssembleOptions = {}): CatalogRecord[] {
  const isOwn = ({ type, parent }: Document): boolean => type === 'variant' && parent === head.id;
  if (head.type === 'variant' || !variants.every((variant) => head.type === 'product' && isOwn(variant))) {
    throw new UserError(`${head.type} "${head.id}" does not head this family. Pass a product, then its own variants.`);
  }
  const { ranges = rangesOf([head, ...variants]), pseudoVariants = true, emit = 'records' } = options;
  return tidy(assembleFamily(head, variants, { ranges, pseudoVariants, emit }));
}

/** The batch job. Rejects with a `UserError` where the command would end with status 2. */
export async function ingest(feeds: FeedSource | FeedSource[], options: IngestOptions = {}): Promise<Report> {
  const { pipeline, encoding, pseudoVariants, emit, now, threads, out, onRecord, onReject } = options;
  const [{ loadPipeline }, { runBatch }] = await Promise.all([
    import('./pipeline/pipeline.js'),
    import('./batch/run.js'),
  ]);
  const given = Object.entries({ ...checked(options), encoding, pseudoVariants }).filter(([, it]) => it !== undefined);
  return runBatch(
    await Promise.all([feeds].flat().map(feedOf)),
    await loadPipeline(pipeline, Object.fromEntries(given)),
    {
      emit,
      threads,
      now: now && formatInstant(now.getTime()),
      async onRecords(lines) {
        if (out) await promisify<Buffer, void>(out.write).call(out, Buffer.from(lines));
        if (!onRecord) return;
        for (const line of asBuffer(lines).toString().split('\n'))
          if (line) await onRecord(parseJson(line) as CatalogRecord);
      },
      async onRejects(rejects) {
        for (const reject of rejects) await onReject?.(reject);
      },
    },
  );
}

async function feedOf(source: FeedSource, index: number): Promise<Feed> {
  if (typeof source === 'string') return openFeed(source);
  async function* bytes(): AsyncGenerator<Uint8Array> {
    for await (const piece of source) yield typeof piece === 'string' ? Buffer.from(piece) : piece;
  }
  return { source: `stream ${index + 1}`, bytes: bytes() };
}
