import { chmod, mkdir, readdir, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';

/** The name of every file that is kept in the data directory begins with this. */
export const FILE_PREFIX = 'gattway.';

export function storePath(dataDir: string): string {
  return join(resolve(dataDir), `${FILE_PREFIX}db`);
}

export function defaultDataDir(): string {
  const { XDG_DATA_HOME: dataHome = '' } = process.env;
  return join(isAbsolute(dataHome) ? dataHome : join(homedir(), '.local', 'share'), 'gattway');
}

/**
 * Creates the directory, private to its owner. One that holds other people's files, such as /tmp, keeps
 * its mode: the files in it are private too.
 */
export async function prepareDataDir(dataDir: string): Promise<void> {
  await mkdir(dataDir, { recursive: true, mode: 0o700 }).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'EEXIST' ? new Error(`${dataDir} is not a directory.`, { cause }) : cause;
  });
  const [{ mode, uid }, names] = await Promise.all([stat(dataDir), readdir(dataDir)]);
  const isShared = (mode & 0o1000) !== 0 || names.some((name) => !name.startsWith(FILE_PREFIX));
  if ((mode & 0o077) !== 0 && !isShared && uid === process.getuid?.()) await chmod(dataDir, 0o700);
}
