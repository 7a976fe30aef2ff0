import type { Command } from 'commander';
import { setting } from './options.js';
import { addLayoutOptions, type ReadingFlags } from './reading.js';

const EXAMPLE = `
Example:
  ingest init articles.csv -o erp.yaml
  ingest articles.csv --pipeline erp.yaml -o records.ndjson`;

export function addInitCommand(program: Command): void {
  const init = program
    .command('init')
    .description('draft a pipeline file from the start of a feed')
    .argument('<feed>', 'a file, an http(s) URL, or - for standard input')
    .option('-o, --out <file>', 'a file that does not exist yet (default: standard output)')
    .addOption(setting('--shop <id>', 'the shop of the documents (default: 1)'))
    .addOption(setting('--locale <tag>', 'settles 1,299 and 03/04/2025, such as de or en-US'));
  addLayoutOptions(init)
    .addHelpText('after', EXAMPLE)
    .action(async (feed: string, flags: ReadingFlags & { out?: string }) =>
      (await import('./init.js')).init(feed, flags),
    );
}
