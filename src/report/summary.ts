/** The closing summary, for a terminal. */
import type { Finding, Report } from './tally.js';

const MOST_FINDINGS = 15;

/** Writes control characters and direction overrides as escapes, so that a feed cannot command the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function summarize(report: Report): string {
  const fates = (['accepted', 'rejected', 'superseded', 'deleted'] as const)
    .filter((fate) => report[fate] > 0 || fate === 'accepted' || fate === 'rejected')
    .map((fate) => `${grouped(report[fate])} ${fate}`);
  const lines = report.findings.slice(0, MOST_FINDINGS).flatMap(describe);
  const untold = report.findings.length - MOST_FINDINGS;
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
