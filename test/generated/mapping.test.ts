import { test } from 'vitest';
import { EXPLICIT_TYPE_NAMES, explicitType } from '../../src/fields/explicit-types.js';
import { PipelineFile } from '../../src/pipeline/spec/pipeline-file.js';
import { presetNames } from '../../src/pipeline/spec/presets.js';
import {
  attributeSchema,
  exampleSchema,
  pipelineSchema,
  ruleSchema,
  stepsSchema,
} from '../../src/pipeline/spec/schema.js';
import { typeSettingSchema } from '../../src/pipeline/spec/types-schema.js';
import { code, expectSchema, expectSections, table } from '../support/generated.js';

const keysOf = (schema, except = {}) =>
  table(
    ['Key', 'Meaning'],
    Object.entries(schema.shape)
      .filter(([key]) => !(key in except))
      .map(([key, { description }]) => [code(key), description]),
  );

test('the schema of pipeline files is current', () => expectSchema('pipeline', pipelineSchema));

test('the reference of the pipeline language is current', () =>
  expectSections('docs/pipelines.md', {
    file: keysOf(pipelineSchema),
    steps: keysOf(stepsSchema),
    attribute: keysOf(attributeSchema, stepsSchema.shape),
    rule: keysOf(ruleSchema, pipelineSchema.shape),
    example: keysOf(exampleSchema),
  }));

test('the reference of the explicit types is current', () => {
  const accepted = (type) => {
    const { cast, json } = explicitType({ type });
    if (!cast) return 'anything, untouched';
    const range = /from \S+ to \d+|at most ±\S+(?=\. )/.exec(cast('1e39', { timezone: 'UTC' }).message ?? '');
    const kind = {
      integer: 'a whole number',
      number: 'a number',
      string: 'text',
      boolean: 'a boolean',
      any: 'an object',
    };
    return [kind[json], range?.[0]].filter(Boolean).join(' ');
  };
  return expectSections('docs/types.md', {
    types: table(
      ['Type', 'In the record'],
      EXPLICIT_TYPE_NAMES.map((type) => [code(type), accepted(type)]),
    ),
    settings: keysOf(typeSettingSchema),
  });
});

test('the list of presets is current', () =>
  expectSections('docs/presets.md', {
    presets: table(
      ['Preset', 'Reads'],
      presetNames().map((name) => [
        `[${code(name)}](../pipelines/${name}.yaml)`,
        new PipelineFile(name).spec.description,
      ]),
    ),
  }));
