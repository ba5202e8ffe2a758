import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));
const PROJECT = local('../../../');

const PROGRAMS = [
  '/usr/bin/btattach',
  '/usr/bin/btvirt',
  '/usr/bin/dbus-daemon',
  '/usr/bin/dbus-send',
  '/usr/bin/hciconfig',
  '/usr/bin/hcitool',
  '/usr/bin/nice',
  '/usr/bin/setpriv',
  '/usr/libexec/bluetooth/bluetoothd',
];
const SETTINGS = [
  '/usr/share/dbus-1/system.conf',
  '/etc/dbus-1/system.d/bluetooth.conf',
  '/etc/bluetooth/main.conf',
];
/** What the product finds at run time, and a bundler therefore cannot take in. */
const UNBUNDLED = ['koffi', 'libsql', '@abandonware/noble'];

/**
 * Packs the guest's whole file system into an initramfs in `folder`: this machine's Node, BlueZ and D-Bus,
 * the agent, and what `furnish` adds. The guest so sees nothing else of this machine.
 */
export async function packImage(kernel, folder, furnish = addBuiltProduct) {
  const root = join(folder, 'root');
  const add = (from, to = from) => {
    if (!existsSync(from)) throw new Error(`${from} is missing. .ci/run lists the packages to install.`);
    mkdirSync(dirname(join(root, to)), { recursive: true });
    if (!existsSync(join(root, to))) symlinkSync(from, join(root, to));
  };
  const addPrograms = (programs) => [...programs, ...librariesOf(programs)].forEach((file) => add(file));
  add(local('init.sh'), 'init');
  add(join(kernel, 'busybox'), 'bin/busybox');
  add(join(kernel, 'modules'), 'modules');
  add(process.execPath, 'usr/bin/node');
  for (const file of [...SETTINGS, ...librariesOf([process.execPath])]) add(file);
  addPrograms(PROGRAMS);
  for (const path of withDependencies(UNBUNDLED)) add(join(PROJECT, path), join('app', path));
  await bundle(join(root, 'app'), { agent: local('../agent/main.ts') });
  await furnish({ root, add, addPrograms });

  const pack = 'find -L . | cpio --create --format=newc --dereference --owner=0:0 --quiet >../initramfs';
  execFileSync('sh', ['-c', pack], { cwd: root });
  return join(folder, 'initramfs');
}

async function addBuiltProduct({ root, add }) {
  for (const path of ['dist/web', 'dist/sqlite-worker.cjs']) add(join(PROJECT, path), join('app', path));
  await bundle(join(root, 'app'), { 'dist/cli': join(PROJECT, 'dist/cli.js') });
}

/** Hundreds of modules take an emulated processor far longer to load than one. */
async function bundle(outdir, entryPoints) {
  await build({
    entryPoints,
    outdir,
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: [...UNBUNDLED, 'serialport', 'abstract-socket'],
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    logLevel: 'error',
  });
  writeFileSync(join(outdir, 'package.json'), '{"type":"module"}');
}

function librariesOf(programs) {
  const { stdout } = spawnSync('ldd', programs, { encoding: 'utf8' });
  // Native modules may need these, where Node itself does not.
  const stubs = ['librt.so.1', 'libdl.so.2', 'libpthread.so.0'].map(
    (name) => `/lib/x86_64-linux-gnu/${name}`,
  );
  return [...stdout.match(/\/\S+(?= \(0x)/g), ...stubs];
}

/** The folders of these packages and of all that they need, but for noble's own socket, which is unused. */
function withDependencies(names) {
  const folders = new Set(names.map((name) => `node_modules/${name}`));
  for (const folder of folders) {
    const manifest = JSON.parse(readFileSync(join(PROJECT, folder, 'package.json'), 'utf8'));
    const needed = folder.endsWith('noble')
      ? { debug: '*' }
      : { ...manifest.dependencies, ...manifest.optionalDependencies };
    for (const name of Object.keys(needed)) {
      if (existsSync(join(PROJECT, 'node_modules', name))) folders.add(`node_modules/${name}`);
    }
  }
  return folders;
}
