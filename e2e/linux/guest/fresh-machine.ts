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

  write('root/.npmrc', 'offline=true\nprefix=/usr/local\nupdate-notifier=false\n');

  // The guest has no network, and would take minutes to unpack the dependencies. So npm installs them here, they
  // are put beside the package's place, and the guest's tarball names none.
  const work = join(root, '../work');
  const manifest = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  for (const name of manifest.files) cpSync(join(CHECKOUT, name), join(work, name), { recursive: true });
  const { name, version, type, bin, files, dependencies, optionalDependencies } = manifest;
  writeFileSync(join(work, 'package.json'), JSON.stringify({ dependencies, optionalDependencies }));
  await run(work, ['npm', 'install', '--ignore-scripts', '--no-bin-links']);
  add(join(work, 'node_modules'), 'usr/local/lib/node_modules');
  writeFileSync(join(work, 'package.json'), JSON.stringify({ name, version, type, bin, files }));
  add(join(work, await run(work, ['npm', 'pack', '--silent'])), TARBALL);
}
