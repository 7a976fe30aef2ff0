import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { launch, MAIN, ROOT, scratch } from './cli.js';

/** The code blocks of a page that are marked with `language`. Tests run `sh` blocks; `console` ones only illustrate. */
export function blocksOf(page, language) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms);
  return [...blocks].filter((block) => block[1] === language).map((block) => block[2]);
}

/** Runs a script in an empty folder that has `samples`, and `ingest` on the path. It stops at the first failure. */
export function runScript(script, env = {}) {
  const [cwd, bin] = [scratch(), scratch()];
  symlinkSync(join(ROOT, 'samples'), join(cwd, 'samples'));
  writeFileSync(join(bin, 'ingest'), `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n`, { mode: 0o755 });
  const options = { cwd, env: { ...env, PATH: `${bin}:${process.env.PATH}` } };
  return launch('bash', ['-ec', `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${script}`], options).done;
}
