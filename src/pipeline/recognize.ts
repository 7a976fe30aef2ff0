/** Which preset a feed is for. Each preset says itself how it is recognized. */
import { conventionsOf } from '../fields/cast.js';
import type { Row } from '../read/row.js';
import { RowFault, RowView, scopeOf } from './compile/scope.js';
import { ValueCompiler } from './compile/values.js';
import { PipelineFile } from './spec/pipeline-file.js';
import { presetNames } from './spec/presets.js';

export function recognize(rows: readonly Row[]): string | undefined {
  return presetNames().find((name) => {
    const file = new PipelineFile(name);
    const compiler = new ValueCompiler(file, conventionsOf());
    const holds = compiler.condition(file.spec.recognize ?? false, compiler.context('recognize'));
    return rows.some(({ values }) => {
      try {
        return holds(scopeOf(new RowView(values)));
      } catch (error) {
        if (error instanceof RowFault) return false;
        throw error;
      }
    });
  });
}
