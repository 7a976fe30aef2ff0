/** Where the records of a run without `--state` go. */
import type { Pipeline } from '../mapping/pipeline.js';
import type { Report } from '../report/tally.js';
import type { FindingsOutput } from './findings-output.js';
import { openOutput } from './output.js';
import type { RunFlags } from './run-command.js';

export interface RecordsOutput {
  /** Whole lines of NDJSON, in order. */
  write(lines: Uint8Array): Promise<void>;
  /** Completes the run, its findings included. */
  finish(report: Report): Promise<void>;
  /** Undoes what can be undone of a run that failed. */
  abandon(): Promise<void>;
}

export async function openRecordsOutput(
  flags: RunFlags,
  _pipeline: Pipeline,
  findings: FindingsOutput,
): Promise<RecordsOutput> {
  const out = openOutput(flags.out ?? '-');
  return {
    write: (lines) => out.write(lines),
    finish: (report) => findings.finish(report, out),
    abandon: async () => {},
  };
}
