/** Whether a peer did the same job: the same records, with the same typed values, attributes and boosts. */
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

const FIELDS = 'parent title longdesc active onstock stock price insert usage_int rate_float new_bool isPseudo'.split(
  ' ',
);
const BOOSTS = ['sold', 'rating', 'revenue', 'insert'].map((name) => `mak_boost_norm_${name}`);

/** Order and repeats aside, which DuckDB does not keep. */
const pairs = (entries) =>
  [...new Set(entries?.flatMap(({ id, value }) => [value].flat().map((it) => JSON.stringify([id, it]))))].sort();

export async function fingerprintsOf(path) {
  const fingerprints = new Map();
  for await (const line of createInterface({ input: createReadStream(path) })) {
    const record = JSON.parse(line);
    const lists = [record.attributes, record.attributeStr, record.attributeInt, record.attributeFloat];
    const values = JSON.stringify([FIELDS.map((name) => record[name]), lists.map(pairs)]);
    assert(!fingerprints.has(record.es_id), `${record.es_id} is twice in ${path}`);
    fingerprints.set(record.es_id, [
      createHash('md5').update(values).digest('hex'),
      ...BOOSTS.map((name) => record[name]),
    ]);
  }
  return fingerprints;
}

export function assertAgreement(ours, theirs, peer) {
  assert.equal(theirs.size, ours.size, `${peer} wrote another number of records`);
  for (const [esId, [values, ...boosts]] of ours) {
    const [theirValues, ...theirBoosts] = theirs.get(esId) ?? [];
    const sameBoosts = boosts.every((boost, index) => Math.abs(boost - theirBoosts[index]) < 1.5e-6);
    assert(theirValues === values && sameBoosts, `${peer} differs in ${esId}`);
  }
}
