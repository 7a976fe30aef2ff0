import type { FamilyRules } from '../documents/family-rules.js';
import type { Item } from '../documents/item.js';
import { formatInstant } from '../fields/dates.js';
import type { Chunk } from '../read/chunk.js';
import type { DecodeOptions } from '../read/decode.js';
import type { Feed } from '../read/feed.js';
import { openText, type Text } from '../read/read-feed.js';
import { detectFormat, firstRows, readJsonList, rowsOf } from '../read/read-rows.js';
import type { FilePipeline } from './file-pipeline.js';
import { ROWS_LOOKED_AT, refuseForeign } from './foreign-feed.js';
import type { ReadOptions, RunOptions, RunSettings } from './settings.js';

export type { RunSettings };

/** The way from a user's feeds to documents in Makaira's format. */
export interface Pipeline {
  /** The name or path that it was loaded by; absent for feeds that are in Makaira's format already. */
  name?: string;
  /** The pipeline's own settings, with the caller's laid over them. */
  settings: RunSettings;
  /** The rules that its items are going to bring. */
  familyRules?: FamilyRules[];
  /** Throws `NoDocuments` for a feed that has none, and a `UserError` for one that is broken or cut off. */
  read(feeds: Feed[], onWarning?: DecodeOptions['onWarning'], options?: ReadOptions): AsyncIterable<Chunk>;
  /** Maps a rejected item again, from its `row`. */
  remap(item: Item, options?: ReadOptions): Promise<Item[]>;
}

/** `name` is a preset's, or the path of a pipeline file. */
export async function loadPipeline(name: string | undefined, given: RunSettings): Promise<Pipeline> {
  let loading: Promise<FilePipeline> | undefined;
  const load = (): Promise<FilePipeline> => {
    loading ??= import('./file-pipeline.js').then(({ loadFilePipeline }) => loadFilePipeline(name, given));
    return loading;
  };
  const file = name === undefined ? undefined : await load();
  const settings = file?.settings ?? given;
  const withDefaults = (options: ReadOptions = {}): RunOptions => ({
    replay: options.replay ?? true,
    preview: options.preview ?? false,
    partial: options.partial ?? settings.partial ?? false,
    now: options.now ?? settings.now ?? formatInstant(Date.now()),
  });
  return {
    name,
    settings,
    familyRules: file?.familyRules,
    async *read(feeds, onWarning, own) {
      const options = { ...withDefaults(own), onWarning };
      async function* texts(): AsyncGenerator<Text> {
        for (const feed of feeds) {
          const text = await openText(feed, { ...settings, onWarning });
          try {
            yield text;
          } finally {
            await text.close();
          }
        }
      }
      if (file?.changesRows) return yield* file.map(texts(), options);
      if (file && settings.family) return yield* readWithFamilyRules(file, texts(), options);
      for await (const text of texts()) {
        if (detectFormat(text, settings) === 'json') {
          yield* options.partial ? readJsonList(text, settings) : readDocuments(text, settings);
          continue;
        }
        if (!options.partial) await refuseForeign(text.source, await firstRows(text, settings, ROWS_LOOKED_AT), false);
        yield* (await load()).map([text], options);
      }
    },
    remap: async (item, own) =>
      file || item.row !== undefined ? (await load()).remap(item, withDefaults(own)) : [item],
  };
}

/** Feeds of documents only pass through. From the first feed that needs mapping on, all are mapped together. */
async function* readWithFamilyRules(
  file: FilePipeline,
  texts: AsyncGenerator<Text>,
  options: RunOptions,
): AsyncGenerator<Chunk> {
  for await (const text of texts) {
    const isJson = detectFormat(text, file.settings) === 'json';
    if (isJson && !options.preview && (await file.leavesAlone(text, options))) {
      yield* readJsonList(text, file.settings);
      continue;
    }
    async function* remaining(): AsyncGenerator<Text> {
      yield text;
      yield* texts;
    }
    return yield* file.map(remaining(), options);
  }
}

async function* readDocuments(text: Text, settings: RunSettings): AsyncGenerator<Chunk> {
  let first = true;
  for await (const chunk of readJsonList(text, settings)) {
    if (first) await refuseForeign(text.source, rowsOf(chunk, ROWS_LOOKED_AT), true);
    first = false;
    yield chunk;
  }
}
