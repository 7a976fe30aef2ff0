/** `ingest index-template` and `ingest explain`. */
import type { Command, Option } from 'commander';
import { printable } from '../common/text.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { SearchSettings } from '../search/settings.js';
import { setting } from './options.js';
import { addReadingOptions, pipelineOf, type ReadingFlags, withPipelineOptions } from './reading.js';

interface SearchFlags extends ReadingFlags {
  language: string;
  compoundWords?: string;
}

const TEMPLATE_EXAMPLES = `
A target (--to opensearch+…) makes its index by itself. This is for reading, and for loading records with other tools.

Examples:
  ingest index-template --language en
  ingest index-template | curl -X PUT localhost:9200/shop -H 'content-type: application/json' -d @-`;

const EXPLAIN_EXAMPLES = `
Examples:
  ingest explain title 'Kaffeemaschine mit Milchaufschäumer'
  ingest explain groups.b2b.price '1.299,00 €'
  ingest explain attributeStr 'Blau#Weiß'

Exit status: 0, or 1 where the value would reject its document.`;

export function compoundWordsOption(): Option {
  return setting('--compound-words <file>', 'more words for search to find inside compounds, one a line');
}

export async function searchSettingsOf(flags: SearchFlags, { settings }: Pipeline): Promise<SearchSettings> {
  const { readCompoundWords } = await import('../search/settings.js');
  return { language: flags.language, types: settings.types, words: readCompoundWords(flags.compoundWords) };
}

/** Under `--tokens`, the function that adds them to a record's JSON. */
export async function tokenAdderOf(
  flags: SearchFlags & { tokens?: boolean },
  pipeline: Pipeline,
): Promise<((text: string) => string) | undefined> {
  if (!flags.tokens) return undefined;
  return (await import('../search/analysis/tokens.js')).createTokenAdder(await searchSettingsOf(flags, pipeline));
}

function addSearchOptions(command: Command): Command {
  command
    .addOption(setting('--language <code>', 'decides stemming, stop words and compounds').default('de'))
    .addOption(compoundWordsOption());
  return addReadingOptions(command);
}

export function addSearchCommands(program: Command): void {
  addSearchOptions(program.command('index-template'))
    .description('print the settings and mappings of an OpenSearch or Elasticsearch index')
    .addHelpText('after', TEMPLATE_EXAMPLES)
    .action(async (given: SearchFlags, command: Command) => {
      const flags = await withPipelineOptions(command, given);
      const [{ indexTemplate }, { stringifyJson }] = await Promise.all([
        import('../search/index/template.js'),
        import('../json/exact.js'),
      ]);
      console.log(stringifyJson(indexTemplate(await searchSettingsOf(flags, await pipelineOf(flags))), 2));
    });

  addSearchOptions(program.command('explain'))
    .description('show which rule types a field, what a value becomes, and its search tokens')
    .argument('<field>', 'a name, or a path such as groups.b2b.price')
    .argument('[value]', 'text, or a list or an object as JSON')
    .addHelpText('after', EXPLAIN_EXAMPLES)
    .action(async (field: string, value: string | undefined, given: SearchFlags, command: Command) => {
      const flags = await withPipelineOptions(command, given);
      const [{ explain }, pipeline] = await Promise.all([import('../search/explain.js'), pipelineOf(flags)]);
      const settings = { ...pipeline.settings, ...(await searchSettingsOf(flags, pipeline)) };
      const { lines, refused } = explain(field, value, settings);
      console.log(lines.map(([label, text]) => label.padEnd(10) + printable(text)).join('\n'));
      process.exitCode = refused ? 1 : 0;
    });
}
