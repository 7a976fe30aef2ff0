/** Where a run's findings go: the rejects file, the report and the summary. */
import type { Reject } from '../documents/findings.js';

import { summarize } from '../report/summary.js';
import type { Report } from '../report/tally.js';
import { type Output, openOutput } from './output.js';
import type { RunFlags } from './run-command.js';

export async function writeObjects(output: Output, objects: Iterable<object> | AsyncIterable<object>): Promise<void> {
  const [{ default: ndjson }, { Readable }, { pipeline }] = await Promise.all([
    import('ndjson'),
    import('node:stream'),
    import('node:stream/promises'),
  ]);
  await pipeline(Readable.from(objects), ndjson.stringify(), async (lines) => {
    let text = '';
    for await (const line of lines) {
      text += line;
      if (text.length < 1 << 18) continue;
      await output.write(text);
      text = '';
    }
    await output.write(text);
  });
}

export class FindingsOutput {
  private readonly rejects: Output | undefined;
  private readonly report: Output | undefined;

  /** `feeds` are the names under which findings cite the feeds. */
  constructor(
    private readonly flags: RunFlags,
    private readonly feeds: string[],
    private readonly now = new Date().toISOString(),
  ) {
    this.rejects = flags.rejects === undefined ? undefined : openOutput(flags.rejects);
    this.report = flags.report === undefined ? undefined : openOutput(flags.report);
  }

  async addRejects(rejects: Reject[]): Promise<void> {
    if (this.rejects) await writeObjects(this.rejects, rejects);
  }

  /** Completes all files before it moves any into place, then prints the summary and sets the exit status. */
  async finish(report: Report, records?: Output): Promise<void> {
    await this.report?.write(await this.render(report));
    const outputs = [this.rejects, this.report, records];
    for (const output of outputs) await output?.end();
    for (const output of outputs) output?.commit();
    process.exitCode = report.rejected > 0 ? 1 : 0;
    if (this.flags.quiet) return;
    const hint = report.rejected > 0 && !this.rejects ? 'Add --rejects FILE to get every rejected document.\n' : '';
    process.stderr.write(summarize(report) + hint);
  }

  private async render(report: Report): Promise<string> {
    if (!/\.html?(?:\.gz)?$/i.test(this.flags.report ?? '')) return `${JSON.stringify(report, null, 2)}\n`;
    const { renderReport } = await import('../report/page/report.js');
    return renderReport(report, this.feeds, this.now);
  }
}
