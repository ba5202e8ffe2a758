// Installs the dependencies unless they are already those of the lock file. Runs on a bare clone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

// npm hands its own flags down to scripts, those of `npm install --global` and `npm pack --dry-run` too.
const HERE = ['--global=false', '--dry-run=false', '--include=dev', '--include=optional'];

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // Every native module comes built, so no install script is needed.
  const options = { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' };
  if (spawnSync('npm', ['ci', '--ignore-scripts', ...HERE], options).status !== 0) process.exit(1);
}
