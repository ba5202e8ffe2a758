// Builds the package when npm packs it, links it or installs it from Git. npm also calls this after
// installing a checkout's own dependencies; that needs no build, since each script makes the one it uses.
import { execFileSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';

const { INIT_CWD, npm_command: command, npm_config_global: isGlobal } = process.env;
const isFromInside = `${INIT_CWD}${sep}`.startsWith(`${process.cwd()}${sep}`);
const isOwnInstall = isFromInside && ['install', 'ci'].includes(command) && isGlobal !== 'true';

// npm installs from Git through a temporary clone, in which it calls this several times.
const isTemporaryClone = /[\\/]tmp[\\/]git-clone[^\\/]*$/.test(process.cwd());
const isBuilt = isTemporaryClone && existsSync('dist/types');

// For a global installation npm 10 and 11 link to that clone, delete it, and report success.
const installed = join(process.env.npm_config_global_prefix ?? '', 'lib/node_modules/gattway');
if (isTemporaryClone && existsSync(installed) && realpathSync(installed) === process.cwd()) {
  console.error('To install Gattway globally from Git, add --install-links to the command.');
  process.exit(1);
}

if (!isOwnInstall && !isBuilt) {
  for (const script of ['setup', 'build', 'build-types']) {
    execFileSync(process.execPath, [`scripts/${script}.js`], { stdio: ['ignore', 2, 2] });
  }
}
