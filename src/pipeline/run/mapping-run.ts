/**
 * One run of a pipeline over its feeds. Items leave as their rows come until one has to wait for later rows: for its
 * product, its variants or the rest of a column. From then on all wait on disk, so that their order stays.
 */
import { setImmediate } from 'node:timers/promises';
import { deserialize, serialize } from 'node:v8';
import type { Extent } from '../../buffers/spill.js';
import { Spool } from '../../buffers/spool.js';
import type { Item } from '../../documents/item.js';
import { type JsonObject, parseJson, stringifyJson } from '../../json/exact.js';
import type { Chunk } from '../../read/chunk.js';
import type { DecodeOptions } from '../../read/decode.js';
import { NoDocuments } from '../../read/read-feed.js';
import type { Row, Rows } from '../../read/row.js';
import type { Compiled } from '../compile/compile.js';
import { RowFault, type Spellings, spellingsOf } from '../compile/scope.js';
import type { ReadOptions } from '../settings.js';
import { ColumnFormats, type Readings } from './column-formats.js';
import { type Draft, Drafting, type Origin } from './drafting.js';
import { Families } from './families.js';
import { Rollup } from './rollup.js';

export interface RowFeed {
  source: string;
  isJson: boolean;
  batches: AsyncIterable<Rows> | Iterable<Rows>;
}

/** An `Item.row`: where the item came from, and what the other rows of its feed had added. */
type Replay = { origin: Origin; readings: Readings; rolledUp?: JsonObject };

const MAX_NAMES = 10_000;
/** Little enough to be collected young, which keeps the heap small. */
const CHUNK_CHARACTERS = 400_000;

export class MappingRun {
  private readonly spool = new Spool();
  private readonly families = new Families(this.spool);
  private readonly columnFormats: ColumnFormats;
  private readonly rollup: Rollup;
  private readonly drafting: Drafting;

  constructor(
    private readonly compiled: Compiled,
    private readonly options: Required<ReadOptions> & { onWarning?: DecodeOptions['onWarning']; readings?: Readings },
  ) {
    const { families } = this;
    this.columnFormats = new ColumnFormats(compiled.ruleOf, options.readings);
    this.rollup = new Rollup(compiled, this.spool, families);
    this.drafting = new Drafting(
      compiled,
      { families, columnFormats: this.columnFormats, rollup: this.rollup },
      options,
    );
  }

  /** Maps one item's row again, and gives what has become of that item. */
  static async remap(compiled: Compiled, item: Item, options: Required<ReadOptions>): Promise<Item[]> {
    const { origin, readings, rolledUp } = parseJson(item.row as string) as unknown as Replay;
    const run = new MappingRun(compiled, { ...options, replay: true, readings });
    const draftsOf = (values: JsonObject): Promise<Draft[]> =>
      run.draftRow('', { line: item.line, raw: item.raw ?? item.text, values }, origin.isJson);
    try {
      if (origin.product) await draftsOf(parseJson(origin.product) as JsonObject);
      const { made } = origin;
      const known = made && compiled.rules.some(({ name }) => name === made.rule);
      const drafts = (await draftsOf(origin.values))
        .filter((it) => !known || !it.made || (it.made.rule === made.rule && it.made.index === made.index))
        .map((draft) => (draft.waiting ? run.drafting.redraft(draft) : draft));
      return await run.finish('', drafts, () => rolledUp ?? {});
    } finally {
      run.spool.close();
    }
  }

  async *run(feeds: AsyncIterable<RowFeed> | Iterable<RowFeed>): AsyncGenerator<Chunk> {
    const held: [source: string, Extent][] = [];
    let anyWaiting = false;
    const rolledUp = (draft: Draft): JsonObject | undefined => draft.rollup && this.rollup.of(...draft.rollup);
    try {
      for await (const feed of feeds) {
        const { source } = feed;
        for await (const drafts of this.draftFeed(feed)) {
          anyWaiting ||= drafts.some((draft) => draft.waiting);
          if (held.length > 0 || anyWaiting || drafts.some((draft) => draft.doubtful || draft.rollup)) {
            held.push([source, this.spool.append(serialize(drafts))]);
          } else yield { source, items: await this.finish(source, drafts, rolledUp) };
        }
      }
      this.rollup.total(this.columnFormats);
      this.families.shrink(anyWaiting);
      for (const [source, extent] of held) {
        const drafts: Draft[] = deserialize(this.spool.read(extent));
        const complete = drafts.map((draft) => (draft.waiting ? this.drafting.redraft(draft) : draft));
        yield { source, items: await this.finish(source, complete, rolledUp) };
      }
    } finally {
      this.spool.close();
    }
  }

  private async *draftFeed({ source, isJson, batches }: RowFeed): AsyncGenerator<Draft[]> {
    const { columns } = this.compiled;
    const seen = new Set<string>();
    let spellings: Spellings | undefined;
    let drafts: Draft[] = [];
    let [characters, found] = [0, false];
    for await (const { header, rows } of batches) {
      if (header && !spellings) {
        for (const warning of columns.checkHeader(source, header, this.options.partial)) {
          this.options.onWarning?.({ source, line: header.line }, warning);
        }
        spellings = spellingsOf(header.names);
      }
      for (const row of rows) {
        if (!header && seen.size < MAX_NAMES) for (const name in row.values) seen.add(name);
        for (const draft of await this.draftRow(source, row, isJson, spellings)) {
          found = true;
          characters += draft.text.length + (draft.raw?.length ?? 0);
          drafts.push(draft);
          if (characters < CHUNK_CHARACTERS) continue;
          yield drafts;
          [drafts, characters] = [[], 0];
        }
      }
      // A server has other things to answer, also while rows only go to disk.
      await setImmediate();
    }
    if (!found) throw new NoDocuments(`${source}: the pipeline skips every row. Check that it fits this feed.`, true);
    if (drafts.length > 0) yield drafts;
    for (const warning of spellings ? [] : columns.neverSeen(seen, this.options.partial)) {
      this.options.onWarning?.({ source, line: 1 }, warning);
    }
  }

  private async draftRow(source: string, row: Row, isJson: boolean, spellings?: Spellings): Promise<Draft[]> {
    const { line, raw, errors, values: sent } = row;
    if (errors) return [{ line, raw, errors, text: '{}' }];
    const { before } = this.compiled.hooks;
    let values: JsonObject | undefined = sent;
    try {
      if (before) [values] = await before(parseJson(stringifyJson(sent)) as JsonObject);
    } catch (error) {
      if (!(error instanceof RowFault)) throw error;
      return [this.drafting.failed({ ...row, sent, isJson }, error.about(undefined))];
    }
    const drafts = values
      ? this.drafting.draft({ line, raw, values, sent, isJson, spellings: before ? undefined : spellings })
      : 'the hook "before" gave null';
    if (typeof drafts !== 'string') return drafts;
    this.skipped(source, line, drafts);
    return [];
  }

  private async finish(
    source: string,
    drafts: Draft[],
    rolledUpOf: (draft: Draft) => JsonObject | undefined,
  ): Promise<Item[]> {
    const { after } = this.compiled.hooks;
    const readings = this.options.replay ? stringifyJson(this.columnFormats.known()) : '';
    const items: Item[] = [];
    for (const draft of drafts) {
      const { line, text, raw, columns, errors } = draft;
      const rolledUp = draft.rollup && rolledUpOf(draft);
      const row =
        draft.row && `{"origin":${draft.row},"readings":${readings},"rolledUp":${stringifyJson(rolledUp ?? {})}}`;
      const item: Item = { line, text, raw, columns, errors, row, family: draft.family };
      if (errors || !(rolledUp || draft.doubtful || after)) {
        items.push(item);
        continue;
      }
      const document = Object.assign(parseJson(text) as JsonObject, rolledUp);
      if (draft.doubtful) this.columnFormats.settle({ document, columns: columns ?? {} });
      try {
        const documents = after ? await after(document, parseJson(draft.values as string) as JsonObject) : [document];
        if (documents.length === 0) this.skipped(source, line, 'the hook "after" gave null');
        for (const it of documents) items.push({ ...item, text: stringifyJson(it) });
      } catch (error) {
        if (!(error instanceof RowFault)) throw error;
        items.push({ ...item, errors: [error.about(undefined)] });
      }
    }
    return items;
  }

  private skipped(source: string, line: number, reason: string): void {
    const message = `The pipeline leaves this row out: ${reason}.`;
    this.options.onWarning?.({ source, line }, { code: 'row-skipped', message });
  }
}
