/** The options that say how feeds are read, for every command that reads one. */
import type { Command } from 'commander';
import type { Pipeline } from '../mapping/pipeline.js';
import { UserError } from '../user-error.js';
import { setting } from './options.js';

export interface ReadingFlags {
  pipeline?: string;
  shop?: string;
  locale?: string;
  timezone?: string;
  encoding?: string;
  onInvalid?: string;
  pseudoVariants?: boolean;
}

export function addReadingOptions(command: Command): Command {
  return command
    .optionsGroup('Reading:')
    .addOption(setting('--shop <id>', 'the shop of documents that name none'))
    .addOption(setting('--locale <tag>', 'settles 1,299 and 03/04/2025, such as de or en-US'))
    .addOption(setting('--timezone <zone>', 'the zone of times that name none (default: UTC)'))
    .addOption(setting('--encoding <name>', 'such as windows-1252 (default: detected)'))
    .addOption(
      setting('--on-invalid <action>', 'reject the document (default), or drop the field').choices(['reject', 'drop']),
    )
    .addOption(setting('--no-pseudo-variants', 'give products without variants no stand-in'));
}

/** The pipeline that the flags name, or the one for Makaira's format, with the flags that were given laid over it. */
export async function pipelineOf(flags: ReadingFlags): Promise<Pipeline> {
  const [{ loadPipeline }, { settingsSchema }] = await Promise.all([
    import('../mapping/pipeline.js'),
    import('../documents/settings.js'),
  ]);
  const { data, error } = settingsSchema.safeParse(flags);
  if (error) {
    const name = error.issues[0]?.path[0] as keyof ReadingFlags;
    throw new UserError(`--${name} "${flags[name]}" is not valid. ${error.issues[0]?.message}`);
  }
  return loadPipeline(flags.pipeline, {
    ...data,
    ...(flags.encoding !== undefined && { encoding: flags.encoding }),
    ...(flags.pseudoVariants === false && { pseudoVariants: false }),
  });
}
