import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const shell = (script) => spawnSync('sh', ['-c', script], { encoding: 'utf8' });

/** The path of a program that tests need. On Debian and its kin it is installed if missing; elsewhere this throws. */
export function need(program, debianPackage = program) {
  const find = () => shell(`command -v ${program}`).stdout?.trim();
  if (!find() && shell('command -v apt-get').status === 0) {
    const asRoot = process.getuid?.() === 0 ? '' : 'sudo -n';
    const apt = `${asRoot} env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600`;
    // Test files run side by side, and `apt-get update` does not wait for its lock.
    const script = `command -v ${program} || { ${apt} update; ${apt} install -y --no-install-recommends ${debianPackage}; }`;
    spawnSync('flock', [fileURLToPath(import.meta.url), 'sh', '-c', script], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
  }
  const path = find();
  if (path) return path;
  throw new Error(
    `The tests need ${program}. Install it (Debian: apt-get install ${debianPackage}), and run them again.`,
  );
}
