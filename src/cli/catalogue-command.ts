/** `ingest serve`, `worker`, `export` and `rejects`. */
import type { Command } from 'commander';
import { repeatable, setting, wholeNumber } from './options.js';
import { addReadingOptions, type ReadingFlags, withPipelineOptions } from './reading.js';
import { compoundWordsOption } from './search-command.js';

export interface StateFlags {
  state: string;
  instance: string;
  language: string;
}

export interface ServiceFlags extends StateFlags, Omit<ReadingFlags, 'language'> {
  to?: string[];
  host: string;
  port?: number;
  logLevel: string;
}

const SECRETS = `
Environment (each also as NAME_FILE, the path of a file that holds it):
  INGEST_TOKEN           opens every route, as a bearer token or the Basic password
  INGEST_SECRET          Makaira's HMAC secret; opens /persistence/* alone
  INGEST_REDIS_PASSWORD  the password of Redis
  INGEST_SEARCH_USER, INGEST_SEARCH_PASSWORD, INGEST_SEARCH_API_KEY  for a search target`;

function addStateOptions(
  command: Command,
  state = setting('--state <dir|url>', 'a folder, or redis://…').default('./.ingest'),
): Command {
  return command
    .optionsGroup('Stored catalogue:')
    .addOption(state)
    .addOption(setting('--instance <name>', 'with the language, names the catalogue').default('live'))
    .addOption(setting('--language <code>', 'with the instance, names the catalogue').default('de'));
}

function addServiceOptions(command: Command): Command {
  const to = setting(
    '--to <url>',
    'where changes go: a file, -, bullmq:QUEUE or opensearch+http://HOST:PORT/ALIAS; repeatable',
  );
  return addReadingOptions(command)
    .optionsGroup('Service:')
    .addOption(to.argParser(repeatable))
    .addOption(compoundWordsOption())
    .addOption(setting('--host <address>', 'any but loopback needs a token or a secret').default('127.0.0.1'))
    .addOption(
      setting('--log-level <level>', 'of the JSON lines on standard error')
        .choices(['info', 'warn', 'error'])
        .default('info'),
    );
}

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;

export function addCatalogueCommands(program: Command): void {
  const serve = program.command('serve').description('take pushes over HTTP, and keep the catalogue');
  addServiceOptions(addStateOptions(serve))
    .addOption(setting('--port <number>', '0 takes a free one').argParser(wholeNumber(0, 65_535)).default(8080))
    .addOption(
      setting('--max-backlog <jobs>', 'answer 429 while so many are unfinished').argParser(wholeNumber(1)).default(500),
    )
    .addHelpText('after', SECRETS)
    .addHelpText(
      'after',
      examples(
        'ingest serve --to changes.ndjson',
        'INGEST_TOKEN_FILE=token ingest serve --host 0.0.0.0 --state redis://redis',
      ),
    )
    .action(async (flags) => (await import('./services.js')).serve(await withPipelineOptions(serve, flags), flags));

  const worker = program.command('worker').description('run the jobs that are queued on Redis');
  addServiceOptions(addStateOptions(worker, setting('--state <url>', 'redis://… or rediss://…').makeOptionMandatory()))
    .addOption(
      setting('--port <number>', 'serve /healthz, /readyz and /metrics there').argParser(wholeNumber(0, 65_535)),
    )
    .addOption(
      setting('--lock <seconds>', "after this much silence, a worker's jobs go to another")
        .argParser(wholeNumber(1, 3600))
        .default(30),
    )
    .addHelpText('after', SECRETS)
    .addHelpText('after', examples('ingest worker --state redis://127.0.0.1:6379 --to bullmq:records --port 9090'))
    .action(async (flags) => (await import('./services.js')).work(await withPipelineOptions(worker, flags), flags));

  const exporting = program.command('export').description('write the stored catalogue as records');
  addStateOptions(exporting)
    .optionsGroup('Output:')
    .option('--since <sequence>', 'write the records and removals after it instead', wholeNumber(0))
    .option('-o, --out <file>', 'default: standard output; a name that ends in .gz is compressed')
    .option('-q, --quiet', 'print no summary')
    .addHelpText(
      'after',
      examples('ingest export --state shop -o records.ndjson.gz', 'ingest export --state shop --since 1200'),
    )
    .action(async (flags) => (await import('./stored-reads.js')).exportRecords(flags));

  const rejects = program.command('rejects').description('list or replay the stored rejects');
  addStateOptions(
    rejects.command('list').description('write the stored rejects as NDJSON, and name the jobs that failed'),
  )
    .addHelpText('after', examples('ingest rejects list --state shop'))
    .action(async (flags) => (await import('./stored-reads.js')).listRejects(flags));
  addReadingOptions(
    addStateOptions(rejects.command('replay').description('try the stored rejects and the failed jobs again')),
  )
    .addHelpText(
      'after',
      examples('ingest rejects replay --state shop --locale de', 'ingest rejects replay --pipeline mended.yaml'),
    )
    .action(async (flags, command) =>
      (await import('./stored-replay.js')).replayRejects(await withPipelineOptions(command, flags)),
    );
}
