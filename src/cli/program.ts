import { createRequire } from 'node:module';
import { Command } from 'commander';
import { addCatalogueCommands } from './catalogue-command.js';
import { addFilterCommand } from './filter-command.js';
import { addInitCommand } from './init-command.js';
import { addRunCommands } from './run-command.js';
import { addSearchCommands } from './search-command.js';

const EXAMPLES = `
Examples:
  ingest feed.ndjson -o records.ndjson --rejects rejects.ndjson
  ingest check https://shop.example/feed.json.gz --locale de
  cat feed.ndjson | ingest - --shop 1 --on-invalid drop

Exit status: 0 nothing rejected; 1 finished, with rejects; 2 could not finish.`;

/** Every command and option. A command loads what it needs only when it runs. */
export function createProgram(): Command {
  const program = new Command('ingest')
    .description("Turns a shop's catalogue into validated, typed search records.")
    .version(createRequire(import.meta.url)('../../package.json').version)
    .usage('[options] <feeds...>\n       ingest <command> [options]')
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText('after', EXAMPLES);
  addRunCommands(program);
  addSearchCommands(program);
  addCatalogueCommands(program);
  addInitCommand(program);
  addFilterCommand(program);
  return program;
}
