/** Where the records of a run without `--state` go. */
import type { Reject } from '../documents/findings.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { Report } from '../report/tally.js';
import type { FindingsOutput } from './findings-output.js';
import { openOutput } from './output.js';
import type { RunFlags } from './run-command.js';
import { tokenAdderOf } from './search-command.js';

export interface RecordsOutput {
  /** Whole lines of NDJSON, in order. */
  write(lines: Uint8Array): Promise<void>;
  addRejects(rejects: Reject[]): Promise<void>;
  /** Takes the `es_id`s that the feed deletes, after the records. */
  remove?(esIds: Iterable<string>): Promise<void>;
  /** Completes the run, its findings included. */
  finish(report: Report): Promise<void>;
  /** Undoes what can be undone of a run that failed. */
  abandon(): Promise<void>;
}

export async function openRecordsOutput(
  flags: RunFlags,
  pipeline: Pipeline,
  findings: FindingsOutput,
): Promise<RecordsOutput> {
  const addTokens = await tokenAdderOf(flags, pipeline);
  const output = flags.to
    ? await (await import('./targets-output.js')).openTargetsOutput(flags, pipeline, findings)
    : fileOutput(flags.out ?? '-', findings);
  if (!addTokens) return output;
  const withTokens = (lines: Uint8Array): string => new TextDecoder().decode(lines).replace(/[^\n]+/g, addTokens);
  return { ...output, write: (lines) => output.write(Buffer.from(withTokens(lines))) };
}

function fileOutput(path: string, findings: FindingsOutput): RecordsOutput {
  const out = openOutput(path);
  return {
    write: (lines) => out.write(lines),
    addRejects: (rejects) => findings.addRejects(rejects),
    finish: (report) => findings.finish(report, out),
    abandon: async () => {},
  };
}
