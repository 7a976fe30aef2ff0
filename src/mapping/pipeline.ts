import type { Item } from '../documents/item.js';
import type { NormalizeOptions } from '../documents/settings.js';
import type { Chunk } from '../read/chunk.js';
import type { DecodeOptions } from '../read/decode.js';
import type { Feed } from '../read/feed.js';
import { readFeed } from '../read/read-feed.js';

/** What a run can set on the command line or in a pipeline file. Plain data. */
export interface RunSettings extends NormalizeOptions {
  encoding?: string;
  /** Default `true`. */
  pseudoVariants?: boolean;
}

/** The way from a user's feeds to documents in Makaira's format. */
export interface Pipeline {
  /** The name or path that it was loaded by; absent for feeds that are in Makaira's format already. */
  name?: string;
  /** The pipeline's own settings, with the caller's laid over them. */
  settings: RunSettings;
  /** Throws `NoDocuments` for a feed that has none, and a `UserError` for one that is broken or cut off. */
  read(feeds: Feed[], onWarning?: DecodeOptions['onWarning']): AsyncIterable<Chunk>;
  /** Maps a rejected item again, from its `row`. */
  remap(item: Item): Promise<Item[]>;
}

export async function loadPipeline(name: string | undefined, settings: RunSettings): Promise<Pipeline> {
  return {
    name,
    settings,
    async *read(feeds, onWarning) {
      for (const feed of feeds) yield* readFeed(feed, { encoding: settings.encoding, onWarning });
    },
    remap: async (item) => [item],
  };
}
