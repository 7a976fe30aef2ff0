/** `ingest FEED...` and `ingest check FEED...`. */
import { type Command, Option } from 'commander';
import { startEarly } from '../batch/pool/spawn.js';
import type { Emit } from '../records/generated.js';
import { repeatable, setting, wholeNumber } from './options.js';
import { addReadingOptions, type ReadingFlags, withPipelineOptions } from './reading.js';
import { compoundWordsOption } from './search-command.js';

export interface RunFlags extends ReadingFlags {
  out?: string;
  rejects?: string;
  report?: string;
  emit?: Emit;
  now?: string;
  threads?: number;
  timeout?: number;
  quiet?: boolean;
  tokens?: boolean;
  compoundWords?: string;
  to?: string[];
  state?: string;
  instance: string;
  language: string;
  full?: boolean;
  force?: boolean;
}

const FEEDS = 'files, http(s) URLs, or - for standard input; together they form one catalogue';

function addRunOptions(command: Command): Command {
  return addReadingOptions(command)
    .option('--timeout <seconds>', 'how long a download may stay silent (default: 30)', wholeNumber(1, 86_400))
    .optionsGroup('Findings:')
    .option('--rejects <file>', 'write each rejected document there, with its line and its errors')
    .option('--report <file>', 'write counts and findings there, as .json or .html')
    .option('-q, --quiet', 'print no progress and no summary')
    .optionsGroup('Running:')
    .option('--now <time>', 'fix the time of import, for output that repeats byte for byte')
    .option('--threads <count>', 'default: one a core, at most 4', wholeNumber(1, 64));
}

export function addRunCommands(program: Command): void {
  program
    .argument('[feeds...]', FEEDS)
    .optionsGroup('Output:')
    .option('-o, --out <file>', 'default: standard output; a name that ends in .gz is compressed')
    .addOption(
      new Option('--emit <form>', 'records (default), or a cleaned feed for Makaira').choices(['records', 'feed']),
    );
  program
    .option('--tokens', "add each text field's search tokens under tokens_data_only")
    .addOption(compoundWordsOption())
    .option('--to <url>', 'a file, -, bullmq:QUEUE or opensearch+http://HOST:PORT/ALIAS; repeatable', repeatable)
    .optionsGroup('Stored catalogue:')
    .option('--state <dir|url>', 'keep the catalogue in a folder or on redis://…, and write only the changes')
    .addOption(setting('--instance <name>', 'with the language, names the catalogue').default('live'))
    .addOption(setting('--language <code>', 'the language of the feed').default('de'))
    .option('--full', 'the feed is complete: delete what it does not name')
    .option('--force', 'delete even where the guard refuses');
  addRunOptions(program).action(async (feeds: string[], flags: RunFlags) => {
    if (feeds.length === 0) program.help({ error: true });
    if (flags.state === undefined) startEarly(feeds, flags.threads);
    await (await import('./run.js')).run(feeds, await withPipelineOptions(program, flags));
  });

  const check = program
    .command('check')
    .description("run without writing records, for the findings alone, and test a pipeline's examples");
  addRunOptions(check.argument('[feeds...]', `${FEEDS}; with --pipeline they may be left out`))
    .addHelpText(
      'after',
      '\nExamples:\n  ingest check feed.ndjson --rejects rejects.ndjson\n  ingest check --pipeline erp.yaml',
    )
    .action(async (feeds: string[], flags: RunFlags) => {
      if (feeds.length === 0 && flags.pipeline === undefined)
        check.error('error: name a feed, or a --pipeline to test');
      const all = await withPipelineOptions(check, flags);
      if (all.pipeline !== undefined) await (await import('./check-examples.js')).checkExamples(all);
      if (feeds.length > 0) await (await import('./run.js')).run(feeds, all, 'check');
    });
}
