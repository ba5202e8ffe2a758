// Builds the package when npm packs it, links it or installs it from Git. npm also calls this after
// installing a checkout's own dependencies; that needs no build, since each script makes the one it uses.
import { execFileSync } from 'node:child_process';
import { sep } from 'node:path';

const { INIT_CWD, npm_command: command, npm_config_global: isGlobal } = process.env;
const isFromInside = `${INIT_CWD}${sep}`.startsWith(`${process.cwd()}${sep}`);
const isOwnInstall = isFromInside && ['install', 'ci'].includes(command) && isGlobal !== 'true';

if (!isOwnInstall) {
  for (const script of ['setup', 'build', 'build-types']) {
    execFileSync(process.execPath, [`scripts/${script}.js`], { stdio: ['ignore', 2, 2] });
  }
}
