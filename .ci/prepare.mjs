// Installs the dependencies if the lock file is newer than they are, and builds. Needs nothing but Node and npm.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = changed('node_modules/.package-lock.json') >= changed('package-lock.json');
// `npm ci` builds too, through the `prepare` script. Standard output stays free for records.
const command = installed ? 'npm run --silent build' : 'npm ci --include=dev --no-audit --no-fund --loglevel=error';
process.exitCode = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status ?? 1;
