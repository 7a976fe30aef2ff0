/** The options that say how feeds are read, for every command that reads one. */
import type { Command } from 'commander';
import { UserError } from '../common/user-error.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { presetNames } from '../pipeline/spec/presets.js';
import { addSwitch, setting, wholeNumber } from './options.js';

export interface ReadingFlags {
  pipeline?: string;
  shop?: string;
  locale?: string;
  timezone?: string;
  encoding?: string;
  onInvalid?: string;
  pseudoVariants?: boolean;
  format?: string;
  separator?: string;
  headerRow?: number;
  rows?: string;
  language?: string;
}

/** The options that say how a file is cut into rows. */
export function addLayoutOptions(command: Command): Command {
  return command
    .addOption(setting('--encoding <name>', 'such as windows-1252 (default: detected)'))
    .addOption(
      setting('--format <name>', 'the format of the feed (default: detected)').choices(['json', 'csv', 'tsv', 'xml']),
    )
    .addOption(setting('--separator <char>', 'between CSV cells, such as ";" or tab (default: detected)'))
    .addOption(
      setting('--header-row <line>', 'the line that names the CSV columns (default: detected)').argParser(
        wholeNumber(1, 1000),
      ),
    )
    .addOption(
      setting('--rows <name>', 'the XML element that is one row, or the path to a JSON list (default: detected)'),
    );
}

export function addReadingOptions(command: Command): Command {
  command
    .optionsGroup('Reading:')
    .addOption(setting('--pipeline <name|file>', `a pipeline file, or a preset: ${presetNames().join(', ')}`))
    .addOption(setting('--shop <id>', 'the shop of documents that name none'))
    .addOption(setting('--locale <tag>', 'settles 1,299 and 03/04/2025, such as de or en-US'))
    .addOption(setting('--timezone <zone>', 'the zone of times that name none (default: UTC)'))
    .addOption(
      setting('--on-invalid <action>', 'reject the document (default), or drop the field').choices(['reject', 'drop']),
    );
  addSwitch(command, '--no-pseudo-variants', 'give products without variants no stand-in');
  return addLayoutOptions(command);
}

/** The pipeline that the flags name, or the one for Makaira's format, with the flags that were given laid over it. */
export async function pipelineOf(flags: ReadingFlags): Promise<Pipeline> {
  const [{ loadPipeline }, { settingsSchema }, { layoutSchema }] = await Promise.all([
    import('../pipeline/pipeline.js'),
    import('../documents/settings.js'),
    import('../read/layout-settings.js'),
  ]);
  const { data, error } = settingsSchema.extend(layoutSchema.shape).safeParse(flags);
  if (error) {
    const name = error.issues[0]?.path[0] as keyof ReadingFlags;
    throw new UserError(`--${name} "${flags[name]}" is not valid. ${error.issues[0]?.message}`);
  }
  return loadPipeline(flags.pipeline, {
    ...data,
    ...(flags.encoding !== undefined && { encoding: flags.encoding }),
    ...(flags.language !== undefined && { language: flags.language }),
    ...(flags.pseudoVariants === false && { pseudoVariants: false }),
  });
}

/** The command's flags, with the pipeline's `options` wherever neither the command line nor the environment spoke. */
export async function withPipelineOptions<Flags extends ReadingFlags>(command: Command, flags: Flags): Promise<Flags> {
  if (flags.pipeline === undefined) return flags;
  const { PipelineFile } = await import('../pipeline/spec/pipeline-file.js');
  const options: Record<string, unknown> = new PipelineFile(flags.pipeline).spec.options ?? {};
  const open = command.options.filter((option) =>
    [undefined, 'default'].includes(command.getOptionValueSource(option.attributeName())),
  );
  const entries = open.map((option) => [option.attributeName(), options[option.name().replace(/^no-/, '')]]);
  return { ...flags, ...Object.fromEntries(entries.filter(([, value]) => value !== undefined)) };
}
