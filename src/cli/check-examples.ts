import { counted } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import { runExamples } from '../pipeline/examples.js';
import { pipelineOf } from './reading.js';
import type { RunFlags } from './run-command.js';

/** A pipeline that fails its own examples is not fit to judge a feed, so that ends the run. */
export async function checkExamples(flags: RunFlags): Promise<void> {
  const { name = '', settings } = await pipelineOf(flags);
  const { count, failures } = await runExamples(name, settings);
  if (failures.length > 0) throw new UserError(['The pipeline fails its examples.', ...failures].join('\n'));
  if (flags.quiet) return;
  process.stderr.write(`The pipeline is valid${count > 0 ? ` and passes ${counted(count, 'example')}` : ''}.\n`);
}
