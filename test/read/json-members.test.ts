import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPush } from '../../src/http/routes/makaira-push.js';
import { isObject, parseJson, stringifyJson } from '../../src/json/exact.js';
import { membersOf } from '../../src/read/json/members.js';
import { Nesting } from '../../src/read/json/nesting.js';
import { damagedLine, documentLine } from '../support/arbitraries.js';

function parsed(text) {
  try {
    return parseJson(text, 65);
  } catch {
    return undefined;
  }
}

test('an object has members exactly if it parses, and they are the same', () => {
  const unit = fc.constantFrom(...'[]{},: \n019.-+eE"\\u', '"a"', '"\\u00e4":', '"\\x"', 'true', 'nul', '{"a":');
  const deep = fc.integer({ min: 62, max: 66 }).map((depth) => '['.repeat(depth) + ']'.repeat(depth));
  const wrapped = fc.oneof(fc.json(), fc.string({ unit, maxLength: 6 }), deep).map((value) => `{"a":${value}}`);
  const texts = fc.oneof(wrapped, documentLine, damagedLine).filter((text) => !text.includes('\r'));
  fc.assert(
    fc.property(texts, (line) => {
      const text = line.trim();
      const members = membersOf(text)?.map(([name, value]) => [JSON.parse(name), parseJson(value)]);
      const whole = parsed(text);
      expect(members && stringifyJson(Object.fromEntries(members))).toBe(
        isObject(whole) ? stringifyJson(whole) : undefined,
      );
    }),
    { numRuns: 4000 },
  );
});

test('skipping bytes ends where stepping through them does', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'""\\[]{}\n,a'), maxLength: 30, size: 'max' }), (text) => {
      const [bytes, stepping, skipping] = [Buffer.from(text), new Nesting(), new Nesting()];
      for (const byte of bytes) stepping.step(byte);
      for (let at = 0; at < bytes.length; at = skipping.skip(bytes, at + 1)) skipping.step(bytes[at]);
      expect(skipping).toEqual(stepping);
    }),
    { numRuns: 1000 },
  );
});

test.each(['\n', '\r\n', '\r'])('a pushed document stays as it was written, with line ends %j', async (end) => {
  const body = `{"items": [{ "data": 1,${end} "d\\u0061ta" : {"id":${end}1.10} ,${end}"source_revision": 7 }]}`;
  const { items } = await readPush(Buffer.from(body));
  expect(items).toEqual([{ line: 1, text: '{"id":\n1.10}', revision: '7' }]);
});
