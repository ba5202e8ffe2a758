import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';

const DRIVERS = ['virtio_pci', 'virtio_console', 'virtio_net', 'hci_uart', 'hci_vhci'];
/** What pairing asks of the kernel. The guest cannot load modules on demand. */
const CIPHERS = ['ecb', 'cmac', 'ctr', 'sha512_generic', 'drbg', 'algif_hash', 'algif_skcipher'];
const MODULES = [...CIPHERS, ...DRIVERS];

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gattway');
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/**
 * A folder with Debian's `vmlinuz`, a static `busybox`, and `modules/` named in loading order.
 * The packages are downloaded once and unpacked, never installed.
 */
export function fetchKernel() {
  const folder = join(
    CACHE,
    `kernel-${createHash('sha256').update(MODULES.join()).digest('hex').slice(0, 8)}`,
  );
  if (existsSync(folder)) return folder;

  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'download-'));
  const run = (command, ...args) =>
    execFileSync(command, args, {
      cwd: work,
      env: { ...process.env, PATH },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  try {
    const [image] = /linux-image-\d\S+/.exec(run('apt-cache', 'depends', 'linux-image-amd64')) ?? [];
    if (!image) throw new Error('apt knows no Debian kernel for amd64. Run `sudo apt-get update`.');
    run('apt-get', 'download', image, 'busybox-static');
    for (const archive of readdirSync(work)) run('dpkg-deb', '--extract', archive, 'root');

    const version = image.slice('linux-image-'.length);
    run('depmod', '--basedir', 'root', version);
    const plan = run(
      'modprobe',
      '--dirname=root',
      `--set-version=${version}`,
      '--show-depends',
      '-a',
      ...MODULES,
    );
    const keep = (from, to) => cpSync(join(work, from), join(work, 'kept', to));
    [...new Set(plan.match(/root\/lib\/\S+\.ko/g))].forEach((file, index) => {
      keep(file, `modules/${String(index).padStart(2, '0')}-${basename(file)}`);
    });
    keep(`root/boot/vmlinuz-${version}`, 'vmlinuz');
    keep('root/bin/busybox', 'busybox');
    renameSync(join(work, 'kept'), folder);
    return folder;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
