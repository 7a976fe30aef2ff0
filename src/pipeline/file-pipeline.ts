/** The part of a pipeline that needs YAML and templates. A feed in Makaira's format never loads it. */

import type { Item } from '../documents/item.js';
import { pickSettings } from '../options/schema.js';
import type { Chunk } from '../read/chunk.js';
import type { DecodeOptions } from '../read/decode.js';
import type { Text } from '../read/read-feed.js';
import { detectFormat, readRows, rowsOf } from '../read/read-rows.js';
import { type Compiled, compile } from './compile/compile.js';
import { MappingRun, type RowFeed } from './run/mapping-run.js';
import type { ReadOptions, RunSettings } from './settings.js';
import { entriesOf, PipelineFile } from './spec/pipeline-file.js';

export interface FilePipeline {
  compiled: Compiled;
  /** False for a file that only sets options and types. */
  changesRows: boolean;
  map(
    texts: AsyncIterable<Text> | Iterable<Text>,
    onWarning: DecodeOptions['onWarning'],
    options: Required<ReadOptions>,
  ): AsyncIterable<Chunk>;
  remap(item: Item, options: Required<ReadOptions>): Promise<Item[]>;
}

/** Without a name, it takes each column for the field of that name. */
export async function loadFilePipeline(name: string | undefined, given: RunSettings): Promise<FilePipeline> {
  const file = new PipelineFile(name);
  const compiled = await compile(file, settingsOf(file, given));
  const { description, options, types, examples, extends: base, tables, ...mapping } = file.spec;
  const changesRows = Object.values(mapping).some((part) => part === true || Object.keys(part ?? {}).length > 0);
  return {
    compiled,
    changesRows,
    map(texts, onWarning, options) {
      const reading = { ...compiled.settings, onWarning };
      async function* feeds(): AsyncGenerator<RowFeed> {
        for await (const text of texts) {
          const batches = readRows(text, reading, compiled.columns.expected);
          yield { source: text.source, isJson: detectFormat(text, reading) === 'json', batches };
        }
      }
      return new MappingRun(compiled, { ...options, onWarning }).run(feeds());
    },
    async remap(item, options) {
      if (item.row !== undefined) return MappingRun.remap(compiled, item, options);
      // A reject from the time when the pipeline mapped nothing is its own row.
      const [row] = changesRows && !item.errors ? rowsOf({ source: '', items: [item] }) : [];
      if (!row || row.errors) return [item];
      return MappingRun.remap(compiled, { ...item, row: `{"origin":{"isJson":true,"values":${item.text}}}` }, options);
    },
  };
}

function settingsOf({ spec: { options = {}, types } }: PipelineFile, given: RunSettings): RunSettings {
  const set = [...Object.entries(pickSettings(options)), ...Object.entries(given)].filter(
    ([, value]) => value !== undefined,
  );
  const allTypes = { ...Object.fromEntries(entriesOf(types)), ...given.types };
  return { ...Object.fromEntries(set), ...(Object.keys(allTypes).length > 0 && { types: allTypes }) };
}
