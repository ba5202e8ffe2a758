// A guest as a user's machine is before Gattway is installed: systemd, Node and npm, and no compiler.
import { cpSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CHECKOUT, run } from '../../install/shell.ts';

const PROGRAMS = [
  ...['systemd', 'systemd-journald'].map((name) => `/lib/systemd/${name}`),
  ...['systemctl', 'systemd-run', 'journalctl', 'env', 'chown', 'install'].map((name) => `/usr/bin/${name}`),
  ...['useradd', 'usermod'].map((name) => `/usr/sbin/${name}`),
  '/bin/bash',
];
const UNITS = [
  ...['sysinit', 'basic', 'sockets', 'multi-user', 'network-online'].map((name) => `${name}.target`),
  ...['systemd-journald.socket', 'systemd-journald.service', 'dbus.socket', 'dbus.service'],
];
const AGENT_UNIT = `[Unit]
Wants=multi-user.target dbus.service systemd-journald.service
After=multi-user.target dbus.service systemd-journald.service
FailureAction=exit-force
[Service]
ExecStart=/bin/sh -c 'exec </dev/hvc0 >/dev/hvc0; stty raw -echo; exec node /app/agent.js'
Environment=HOME=/root PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/bin
StandardError=journal+console
`;

export const TARBALL = '/root/gattway.tgz';

export async function freshMachine({ root, add, addPrograms }) {
  const write = (path, text, mode = 0o644) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode });
  };
  addPrograms(PROGRAMS);
  for (const unit of UNITS) add(`/lib/systemd/system/${unit}`);
  add('/usr/share/dbus-1/system.d/org.freedesktop.systemd1.conf');
  add('/etc/os-release');
  write('etc/machine-id', `${'1'.repeat(32)}\n`);
  write('etc/systemd/system/agent.service', AGENT_UNIT);
  write('etc/systemd/system/default.target', '[Unit]\nRequires=agent.service\nAllowIsolate=yes\n');
  mkdirSync(join(root, 'var/tmp'), { recursive: true });

  const npm = realpathSync(await run(root, ['sh', '-c', 'command -v npm']));
  add(join(npm, '../..'), 'usr/lib/npm');
  write('usr/bin/npm', '#!/bin/sh\nexec node /usr/lib/npm/bin/npm-cli.js "$@"\n', 0o755);

  const work = join(root, '../work');
  const tarball = await pack(work);
  add(tarball, TARBALL);
  // The guest has no network. So an installation here fills npm's cache, and the guest installs from that.
  const cache = join(root, 'root/.npm');
  const install = ['install', '--global', '--ignore-scripts', '--prefix', work, '--cache', cache];
  await run(work, ['npm', ...install, tarball]);
  const registry = await run(work, ['npm', 'config', 'get', 'registry']);
  write('root/.npmrc', `registry=${registry}\noffline=true\nprefix=/usr/local\nupdate-notifier=false\n`);
}

/** Packs what is built. `npm pack` in the checkout would build it again, under the feet of other tests. */
async function pack(folder) {
  const manifest = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  for (const name of manifest.files) cpSync(join(CHECKOUT, name), join(folder, name), { recursive: true });
  delete manifest.scripts.prepare;
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  return join(folder, await run(folder, ['npm', 'pack', '--silent']));
}
