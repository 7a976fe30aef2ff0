/** `ingest init`: from the start of a feed to a pipeline file. */

import { UserError } from '../../common/user-error.js';
import { isScalar } from '../../json/exact.js';
import type { Feed } from '../../read/feed.js';
import { openText } from '../../read/read-feed.js';
import { readRows } from '../../read/read-rows.js';
import type { Row } from '../../read/row.js';
import { isDocument, ROWS_LOOKED_AT } from '../foreign-feed.js';
import { recognize } from '../recognize.js';
import type { RunSettings } from '../settings.js';
import { PipelineDraft, scalar } from './draft.js';
import { profileColumns } from './profile.js';

const SAMPLE = { rows: 20_000, characters: 32 * 2 ** 20 };

export interface Proposal {
  yaml: string;
  /** What the user should look at. Each is also marked in the file. */
  doubts: string[];
}

export async function proposePipeline(feed: Feed, settings: RunSettings): Promise<Proposal> {
  const [rows, isAll] = await sampleOf(feed, settings);
  const { shop = '1', locale, timezone, encoding, format, separator, headerRow, rows: element } = settings;
  const options = Object.entries({
    shop,
    locale,
    timezone,
    encoding,
    format,
    separator,
    'header-row': headerRow,
    rows: element,
  });
  const head = [
    `# Drafted by "ingest init" from ${isAll ? 'all' : 'the first'} ${rows.length} rows of ${JSON.stringify(feed.source)}.`,
    '# It runs as it is. Doubts are marked with CHECK.',
    'options:',
    ...options.flatMap(([name, value]) => (value === undefined ? [] : `  ${name}: ${scalar(value)}`)),
    '',
  ].join('\n');
  if (rows.length > 0 && rows.every((row) => isDocument(row, false) && row.raw.startsWith('{'))) {
    return {
      yaml: `${head}\n# The feed is in Makaira's format already, so all fields stay as they are.\n`,
      doubts: [],
    };
  }
  const preset = recognize(rows.slice(0, ROWS_LOOKED_AT));
  if (preset) {
    const rest = `\n# The feed fits a preset. "fields", "attributes" and "types" here would add to it.\nextends: ${preset}\n`;
    return { yaml: head + rest, doubts: [] };
  }
  const columns = profileColumns(rows.map(({ values }) => values));
  if (!columns.some(({ values, isList }) => values.length > 0 && !isList && values.every(isScalar))) {
    throw new UserError(`${feed.source} has no column of single values. Name its rows with --rows, or its --format.`);
  }
  const draft = new PipelineDraft(columns, locale !== undefined);
  return { yaml: head + draft.toString(), doubts: draft.doubts };
}

async function sampleOf(feed: Feed, settings: RunSettings): Promise<[rows: Row[], isAll: boolean]> {
  const sample: Row[] = [];
  let characters = 0;
  for await (const { rows } of readRows(await openText(feed, settings), settings)) {
    for (const row of rows) {
      if (sample.length >= SAMPLE.rows || characters >= SAMPLE.characters) return [sample, false];
      if (!row.errors) sample.push(row);
      characters += row.raw.length;
    }
  }
  return [sample, true];
}
