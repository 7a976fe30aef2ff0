/** `ingest filter`. */

import { counted, grouped, printable } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import { parseDocument } from '../documents/normalize.js';
import { compileFilter } from '../filter/filter.js';
import { itemsOf } from '../read/chunk.js';
import { decode } from '../read/decode.js';
import { openFeed } from '../read/feed.js';
import { gunzip } from '../read/gunzip.js';
import { readJsonLines } from '../read/json/lines.js';
import type { FilterFlags } from './filter-command.js';
import { openOutput } from './output.js';

const MAX_FILTER_BYTES = 16 * 2 ** 20;
const BAD_LINES_NAMED = 10;

const tell = (line: string): boolean => process.stderr.write(`${printable(line)}\n`);

export async function filterRecords(filterFile: string, locations: string[], flags: FilterFlags): Promise<void> {
  if (filterFile === '-' && locations.includes('-')) {
    throw new UserError('Standard input cannot bring both the filter and the records. Name a file for one of them.');
  }
  const { matches, fields: neverFilled } = compileFilter(await readFilter(filterFile), filterFile);
  const feeds = await Promise.all(locations.map((location) => openFeed(location)));
  const out = openOutput(flags.out ?? '-');
  const counts = { records: 0, matching: 0, bad: 0 };
  for (const feed of feeds) {
    const { source } = feed;
    for await (const chunk of readJsonLines(source, decode({ source, bytes: gunzip(feed) }))) {
      let lines = '';
      for (const { line, text, errors } of itemsOf(chunk)) {
        const parsed = errors?.[0] ? { error: errors[0] } : parseDocument(text);
        if ('error' in parsed) {
          if (counts.bad++ < BAD_LINES_NAMED) tell(`${source}:${line} is skipped. ${parsed.error.message}`);
          continue;
        }
        counts.records++;
        for (const [field, reader] of neverFilled)
          if (reader.valuesIn(parsed.sent).length > 0) neverFilled.delete(field);
        if (!matches(parsed.sent)) continue;
        counts.matching++;
        lines += `${text}\n`;
      }
      if (lines !== '') await out.write(lines);
    }
  }
  if (counts.records === 0 && counts.bad > 0) {
    throw new UserError('No line is a record. Give the output of ingest or ingest export, one record a line.');
  }
  await out.end();
  out.commit();
  process.exitCode = counts.bad > 0 ? 1 : 0;
  if (flags.quiet) return;
  if (counts.records > 0)
    for (const field of neverFilled.keys()) tell(`No record has a value in ${field}. Check the name.`);
  const skipped = counts.bad > 0 ? ` ${counted(counts.bad, 'line')} skipped.` : '';
  tell(`${grouped(counts.matching)} of ${counted(counts.records, 'record')} matched.${skipped}`);
}

async function readFilter(location: string): Promise<string> {
  let text = '';
  for await (const { bytes } of decode(await openFeed(location))) {
    text += bytes.toString();
    if (text.length <= MAX_FILTER_BYTES) continue;
    throw new UserError(`${location} is too large for a filter. Name the filter first, and then the records.`);
  }
  return text;
}
