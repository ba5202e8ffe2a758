import { existsSync } from 'node:fs';
import { access, constants, readdir, stat, statfs } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { Check, type Finding } from '@gattway/radio/doctor';
import { FILE_PREFIX } from '@gattway/accounts/data-directory';

const { R_OK, W_OK, X_OK } = constants;
const MB = 1024 * 1024;
const LITTLE_ROOM = 50 * MB;

const check = new Check('data');

export async function examineDataDir(given: string): Promise<Finding> {
  const dataDir = resolve(given);
  let nearest = dataDir;
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  try {
    const entry = await stat(nearest);
    if (!entry.isDirectory())
      return check.fail(`${nearest} is not a directory.`, 'Choose another --data-dir.');
    await access(nearest, nearest === dataDir ? R_OK | W_OK | X_OK : W_OK | X_OK);
    const trouble = (await examineRoom(nearest)) ?? (nearest === dataDir && (await examineFiles(dataDir)));
    return trouble || check.ok(`${dataDir} ${nearest === dataDir ? 'can be written' : 'will be created'}.`);
  } catch (error) {
    const { code, path = nearest } = error as NodeJS.ErrnoException;
    return check.fail(
      `This user cannot write to ${path} (${code}).`,
      'Run as the user that the gateway runs as, give it the directory with `chown -R`, or choose another --data-dir.',
    );
  }
}

async function examineRoom(path: string): Promise<Finding | undefined> {
  const { bavail, bsize, blocks } = await statfs(path);
  const free = bavail * bsize;
  // Some file systems in memory report no size at all.
  if (free >= LITTLE_ROOM || blocks === 0) return undefined;
  const fix = 'Make room, or choose another --data-dir.';
  if (free < MB) return check.fail(`The disk of ${path} is full.`, fix);
  return check.warn(`The disk of ${path} has only ${Math.floor(free / MB)} MB free.`, fix);
}

async function examineFiles(dataDir: string): Promise<Finding | undefined> {
  const isStore = (name: string): boolean => name.startsWith(`${FILE_PREFIX}db`);
  const paths = (await readdir(dataDir)).filter(isStore).map((name) => join(dataDir, name));
  for (const path of paths) {
    await access(path, R_OK | W_OK);
    const { uid, mode } = await stat(path);
    if (process.getuid && uid !== process.getuid()) {
      return check.warn(
        `${path} belongs to user ${uid}, so these checks may not hold for the gateway.`,
        'Run commands as that user. For the systemd service, use `sudo gattway`.',
      );
    }
    if (process.getuid && (mode & 0o077) !== 0) {
      return check.warn(
        `${path} is not private, and holds the keys to every tenant.`,
        `Run \`chmod 600 ${path}\`.`,
      );
    }
  }
  return undefined;
}
