// Installs the dependencies unless they are already those of the lock file. Runs on a bare clone.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

// npm hands its own flags down to scripts, those of `npm install --global` and `npm pack --dry-run` too.
const HERE = ['--global=false', '--dry-run=false', '--include=dev', '--include=optional'];

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(args, stdio) {
  return spawnSync('npm', [...args, ...HERE], { stdio, shell: process.platform === 'win32' }).status === 0;
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // Only hci-socket has to be compiled, and only real adapters need it.
  if (!npm(['ci', '--ignore-scripts'], ['ignore', 2, 2])) process.exit(1);
  if (!npm(['rebuild', 'hci-socket'], 'ignore')) {
    console.warn('Going on without --radio hciN. To see why, run: npm rebuild hci-socket');
  }
}
