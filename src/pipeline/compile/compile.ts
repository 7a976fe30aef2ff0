/** A pipeline file as functions. It holds no state of a run, so any number of runs can share it. */
import { type Conventions, conventionsOf } from '../../fields/cast.js';
import { createRuleLookup, type RuleLookup } from '../../fields/lookup.js';
import type { RunSettings } from '../settings.js';
import { entriesOf, type PipelineFile } from '../spec/pipeline-file.js';
import { ColumnCheck } from './column-check.js';
import { type Hooks, loadHooks } from './hooks.js';
import { Rule } from './rule.js';
import type { Scope } from './scope.js';
import { ValueCompiler } from './values.js';

export interface Compiled {
  settings: RunSettings;
  conventions: Conventions;
  ruleOf: RuleLookup;
  skips: [reason: string, holds: (scope: Scope) => boolean][];
  rules: Rule[];
  hooks: Hooks;
  columns: ColumnCheck;
}

export async function compile(file: PipelineFile, settings: RunSettings): Promise<Compiled> {
  const { spec } = file;
  const conventions = conventionsOf(settings.locale, settings.timezone);
  const ruleOf = createRuleLookup(settings.types);
  const compiler = new ValueCompiler(file, conventions);
  const names = entriesOf(spec.documents).map(([name]) => name);
  const rules = (names.length > 0 ? names : [undefined]).map(
    (name) => new Rule(name, file, compiler, ruleOf, settings.locale),
  );
  const skips = entriesOf(spec.skip as Record<string, string | boolean | null>).map(
    ([reason, condition]): Compiled['skips'][number] => [
      reason,
      compiler.condition(condition, compiler.context('skip', reason)),
    ],
  );
  for (const [name] of entriesOf(spec.columns)) {
    if (compiler.used.has(name) || !file.insistsOn(['columns', name])) continue;
    const message = 'Nothing in the pipeline reads this name. Check its spelling; to name a field, use "fields".';
    throw compiler.fault(compiler.context('columns', name), message);
  }
  const hooks = await loadHooks(file);
  // `before` may bring columns of its own.
  const columns = new ColumnCheck(file, compiler.reads, hooks.before === undefined);
  return { settings, conventions, ruleOf, skips, rules, hooks, columns };
}
