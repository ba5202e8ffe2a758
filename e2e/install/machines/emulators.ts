import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { attempt, run, USER_ENV } from '../shell.ts';

const NODE_VERSION = '20.20.2';
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gattway');
const ARM64_ROOT = '/usr/aarch64-linux-gnu';
const MINGW = 'x86_64-w64-mingw32-gcc';

// Each has the Debian packages that it lacks, the flags that make npm install for it, and `start`, which
// resolves with the command line and environment of its Node.

export const ARM64 = {
  missing: () =>
    lacking({
      'qemu-user-static': isOnPath('qemu-aarch64-static'),
      'libstdc++6-arm64-cross': existsSync(join(ARM64_ROOT, 'lib/libstdc++.so.6')),
    }),
  npmFlags: ['--os=linux', '--cpu=arm64', '--libc=glibc'],
  async start() {
    return { node: ['qemu-aarch64-static', '-L', ARM64_ROOT, await fetchNode('linux-arm64', 'node')] };
  },
};

export const WINDOWS = {
  missing: () =>
    lacking({
      wine: isOnPath('wine'),
      wine64: existsSync('/usr/lib/wine/wine64'),
      'gcc-mingw-w64-x86-64-win32': isOnPath(MINGW),
    }),
  npmFlags: ['--os=win32', '--cpu=x64'],
  async start(folder) {
    const node = await fetchNode('win-x64', 'node.exe');
    const env = wineEnv(folder);
    await mkdir(env.WINEPREFIX);
    // Wine's own processes would otherwise end and start again between two commands. They outlive
    // the command that starts them, so they must not hold its output open.
    const boot = 'wineserver --persistent=120 && wine winecfg -v win10';
    await run(folder, ['sh', '-c', `(${boot}) >wine.log 2>&1 </dev/null || ! cat wine.log`], env);
    const source = fileURLToPath(new URL('bcryptprimitives.c', import.meta.url));
    const library = join(env.WINEPREFIX, 'drive_c/windows/system32/bcryptprimitives.dll');
    if (!existsSync(library)) await run(folder, [MINGW, '-shared', '-o', library, source, '-ladvapi32']);
    return { node: ['wine', node], env };
  },
  /** Ends the processes of this prefix, and no others. */
  async stop(folder) {
    for (const flag of ['--kill', '--wait']) await attempt(folder, ['wineserver', flag], wineEnv(folder));
  },
};

function wineEnv(folder) {
  return {
    WINEPREFIX: join(folder, 'wine'),
    WINEDEBUG: '-all',
    // Without these, Wine offers to download .NET and a browser, writes desktop menus, and debugs a crash.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe,winedbg.exe=',
    DISPLAY: '',
  };
}

const isOnPath = (name) => USER_ENV.PATH.split(delimiter).some((folder) => existsSync(join(folder, name)));

const lacking = (packages) => Object.keys(packages).filter((name) => !packages[name]);

async function fetchNode(platform, file) {
  const name = `node-${platform}-${NODE_VERSION}`;
  const path = join(CACHE, `${name}-${file}`);
  if (existsSync(path)) return path;
  await mkdir(CACHE, { recursive: true });
  const work = await mkdtemp(join(CACHE, 'download-'));
  try {
    await run(work, ['npm', 'pack', '--loglevel=error', `node-${platform}@${NODE_VERSION}`]);
    await run(work, ['tar', '--extract', '--file', `${name}.tgz`, `package/bin/${file}`]);
    await rename(join(work, 'package/bin', file), path);
  } finally {
    await rm(work, { recursive: true, force: true });
  }
  return path;
}
