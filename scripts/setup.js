// Installs the dependencies unless they are already those of the lock file. Runs on a bare clone.
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  execFileSync('npm', ['ci', '--include=dev'], {
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  });
}
