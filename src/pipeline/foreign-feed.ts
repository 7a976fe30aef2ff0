/** Stops a feed that needs a pipeline and came without one, instead of rejecting each of its rows. */
import { shorten } from '../documents/findings.js';
import { standardName } from '../fields/lookup.js';
import { NoDocuments } from '../read/read-feed.js';
import type { Row } from '../read/row.js';

export const ROWS_LOOKED_AT = 20;

function has(row: Row, ...fields: string[]): boolean {
  return Object.keys(row.values).some((name) => fields.includes(standardName(name) ?? ''));
}

const hasContent = (row: Row): boolean => has(row, 'title', 'delete', 'category_title', 'manufacturer_title');

/** Whether the row is in Makaira's format. Columns named `type` and `title` are too common to say so for CSV. */
export function isDocument(row: Row, isJson: boolean): boolean {
  return has(row, 'type') && (has(row, 'shop') || (isJson && (hasContent(row) || has(row, 'parent'))));
}

/** A JSON feed of no known kind goes on, since its rejects say what its documents lack. */
export async function refuseForeign(source: string, rows: readonly Row[], isJson: boolean): Promise<void> {
  const first = rows.slice(0, ROWS_LOOKED_AT);
  if (first.some((row) => isDocument(row, isJson)) || first.every((row) => Object.keys(row.values).length === 0))
    return;
  const preset = (await import('./recognize.js')).recognize(first);
  if (preset)
    throw new NoDocuments(`${source} looks like an export for the preset ${preset}. Add --pipeline ${preset}.`, false);
  if (isJson || first.some((row) => has(row, 'id') && hasContent(row))) return;
  const names = shorten(JSON.stringify(Object.keys(first[0]?.values ?? {})));
  throw new NoDocuments(
    `${source} has the columns ${names}, and not "id" and "title". Map them with --pipeline; "ingest init" drafts one.`,
    false,
  );
}
