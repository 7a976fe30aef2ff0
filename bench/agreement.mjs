// Whether two programs did the same job: the same records, with the same typed values, attributes and boosts.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

const FIELDS = 'parent title longdesc url ean active onstock stock price insert usage_int rate_float new_bool isPseudo';
const BOOSTS = ['sold', 'rating', 'revenue', 'insert'].map((name) => `mak_boost_norm_${name}`);

/** Order and repeats aside, which DuckDB does not keep. */
const pairs = (entries) =>
  [...new Set(entries?.flatMap(({ id, value }) => [value ?? []].flat().map((it) => JSON.stringify([id, it]))))].sort();

export const linesIn = (path) => createInterface({ input: createReadStream(path) });

/** A digest and the boosts of each record in a file. `compared` may narrow a record to what both sides define. */
export async function readFingerprints(path, compared = (record) => record) {
  const names = FIELDS.split(' ');
  const fingerprints = new Map();
  for await (const line of linesIn(path)) {
    const record = compared(JSON.parse(line));
    const lists = [record.attributes, record.attributeStr, record.attributeInt, record.attributeFloat];
    const values = JSON.stringify([names.map((name) => record[name]), lists.map(pairs)]);
    assert(!fingerprints.has(record.es_id), `${record.es_id} is twice in ${path}`);
    const digest = createHash('md5').update(values).digest('base64');
    fingerprints.set(record.es_id, [digest, ...BOOSTS.map((name) => record[name] ?? -1)]);
  }
  return fingerprints;
}

export function assertAgreement(ours, theirs, peer) {
  assert(ours.size > 0, 'There is no record to compare');
  assert.equal(theirs.size, ours.size, `${peer} wrote ${theirs.size} records, and not ${ours.size}`);
  for (const [esId, [values, ...boosts]] of ours) {
    const [theirValues, ...theirBoosts] = theirs.get(esId) ?? [];
    const sameBoosts = boosts.every((boost, index) => Math.abs(boost - theirBoosts[index]) < 1.5e-6);
    assert(theirValues === values && sameBoosts, `${peer} differs in ${esId}`);
  }
}
