import type { Command } from 'commander';

export interface FilterFlags {
  out?: string;
  quiet?: boolean;
}

const EXAMPLES = `
A filter is one condition, or several joined by "and", "or" and "not":
  {"field": "attributeStr::color", "type": "nested", "operator": "eq", "value": "Blue"}
  {"and": [{"field": "price", "operator": "between", "value": [10, 50]},
           {"not": {"field": "ean", "operator": "empty"}}]}

Examples:
  ingest filter blue.json records.ndjson
  ingest feed.ndjson -q | ingest filter blue.json -o blue.ndjson

Exit status: 0 done, also with no match; 1 done, but some lines were no records; 2 could not finish.`;

export function addFilterCommand(program: Command): void {
  program
    .command('filter')
    .description("write the records that match a filter in the form of Makaira's product streams")
    .argument('<filter>', 'a JSON file of conditions')
    .argument('[records...]', 'NDJSON files or http(s) URLs; default: standard input')
    .option('-o, --out <file>', 'default: standard output; a name that ends in .gz is compressed')
    .option('-q, --quiet', 'print no summary')
    .addHelpText('after', EXAMPLES)
    .action(async (filter: string, records: string[], flags: FilterFlags) =>
      (await import('./filter.js')).filterRecords(filter, records.length > 0 ? records : ['-'], flags),
    );
}
