import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const FOLDER = fileURLToPath(new URL('../../../pipelines', import.meta.url));

/** The pipelines that ship with the package. */
export function presetNames(): string[] {
  const files = readdirSync(FOLDER).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => file.slice(0, -'.yaml'.length)).sort();
}

export function presetPath(name: string): string | undefined {
  return presetNames().includes(name) ? join(FOLDER, `${name}.yaml`) : undefined;
}
