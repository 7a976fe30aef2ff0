/** The closing summary, for a terminal. */
import { counted, grouped, printable } from '../common/text.js';
import type { Finding, Report } from './tally.js';

const MAX_FINDINGS = 15;

export function summarize(report: Report): string {
  const fates = (['accepted', 'rejected', 'superseded', 'deleted'] as const)
    .filter((fate) => report[fate] > 0 || fate === 'accepted' || fate === 'rejected')
    .map((fate) => `${grouped(report[fate])} ${fate}`);
  const lines = report.findings.slice(0, MAX_FINDINGS).flatMap(describe);
  const untold = report.findings.length - MAX_FINDINGS;
  if (untold > 0) lines.push(`… and ${counted(untold, 'more finding')}; --report FILE lists all.`, '');
  lines.push(`Read ${counted(report.read, 'document')}: ${fates.join(', ')}. ${counted(report.records, 'record')}.`);
  return `${lines.map(printable).join('\n')}\n`;
}

function describe({ severity, code, field, count, examples: [example] }: Finding): string[] {
  const title = `${severity} ${code}${field === undefined ? '' : ` in ${field}`} (${grouped(count)}×)`;
  if (!example) return [title, ''];
  const id = example.id === undefined ? '' : `, id ${example.id}`;
  const value = example.value === undefined ? '' : `: ${JSON.stringify(example.value)}`;
  return [title, `  ${example.source}:${example.line}${id}${value}`, `  ${example.message}`, ''];
}
