import { statSync } from 'node:fs';
import { printable } from '../common/text.js';
import { UserError } from '../common/user-error.js';
import { proposePipeline } from '../pipeline/init/propose.js';
import { openFeed } from '../read/feed.js';
import { openOutput } from './output.js';
import { pipelineOf, type ReadingFlags } from './reading.js';

export async function init(location: string, flags: ReadingFlags & { out?: string }): Promise<void> {
  const { out = '-' } = flags;
  if (out !== '-' && statSync(out, { throwIfNoEntry: false })?.isFile()) {
    throw new UserError(`${out} exists, and may hold changes made by hand. Delete it, or name another file.`);
  }
  const { settings } = await pipelineOf(flags);
  const { yaml, doubts } = await proposePipeline(await openFeed(location), settings);
  const output = openOutput(out);
  await output.write(yaml);
  await output.end();
  output.commit();
  const next = `Try it with: ingest check FEED --pipeline ${out === '-' ? 'FILE' : out}`;
  process.stderr.write(`${[...doubts.map((doubt) => `check: ${doubt}`), next].map(printable).join('\n')}\n`);
}
