/**
 * values.tsv: a field, the JSON sent, the result and options. The result is JSON, `absent` or `!error-code`, and
 * ` ~warning-code` may follow. feeds.json: whole feeds. A line that is an object gets a shop and a title; "-" is absence.
 */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseJson, stringifyJson } from '../../src/json/exact.js';
import { fromLines, runFeed } from '../support/cli.js';

const read = (name) => readFileSync(new URL(name, import.meta.url), 'utf8');
const rows = read('values.tsv')
  .split('\n')
  .filter((line) => line && !line.startsWith('#'))
  .map((line) => [...line.split('\t'), '']);

describe('values', () => {
  test.each([...new Set(rows.map((row) => row[3]))])('with options "%s"', async (options) => {
    const group = rows.filter((row) => row[3] === options);
    const lines = group.map(([field, sent], id) => `{"id":${id},"type":"product","shop":"1","title":"T","${field}":${sent}}`);
    const { stdout, rejects, report } = await runFeed(lines, options.split(' ').filter(Boolean));
    const records = fromLines(stdout, parseJson);
    group.forEach(([field, sent, result], index) => {
      const [wanted, warning] = result.split(' ~');
      const record = records.find(({ id }) => id === String(index));
      const codes = rejects.find(({ line }) => line === index + 1)?.errors.map(({ code }) => code);
      const got = record ? (stringifyJson(record[field]) ?? 'absent') : `!${codes}`;
      expect.soft(got, `${field}: ${sent}`).toBe(/^(!|absent)/.test(wanted) ? wanted : stringifyJson(parseJson(wanted)));
      if (warning) expect.soft(report.findings).toContainEqual(expect.objectContaining({ code: warning, field }));
    });
  });
});

describe('feeds', () => {
  test.each(JSON.parse(read('feeds.json')).map((it) => [it.name, it]))('%s', async (_, wanted) => {
    const complete = (line) => JSON.stringify({ shop: '1', title: 'T', ...line }, (_, it) => (it === '-' ? undefined : it));
    const lines = wanted.lines.map((line) => (typeof line === 'string' ? line : complete(line)));
    const { status, records, rejects, report } = await runFeed(lines, wanted.options);
    expect(status).toBe(wanted.exit ?? (wanted.rejects ? 1 : 0));
    expect(records).toHaveLength(wanted.count);
    if (status === 2) return;
    expect(rejects.map(({ line, errors }) => [line, errors[0].code])).toEqual(wanted.rejects ?? []);
    expect(report.accepted + report.rejected + report.superseded + report.deleted).toBe(report.read);
    expect(report.findings.map(({ code }) => code)).toEqual(expect.arrayContaining(wanted.warnings ?? []));
    for (const [esId, fields] of Object.entries(wanted.records ?? {})) {
      const record = records.find(({ es_id }) => es_id === esId);
      for (const [name, value] of Object.entries(fields)) expect(record[name] ?? '-', `${esId}.${name}`).toEqual(value);
    }
  });
});
