import { existsSync } from 'node:fs';
import { chmod, copyFile, mkdtemp, open, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { FILE_PREFIX, prepareDataDir, storePath } from './store/data-directory.ts';
import { needsMigration } from './store/migrations.ts';
import { SqliteThread } from './store/sqlite-thread.ts';
import { databaseOn } from './store/sqlite.ts';
import { StoreError } from './store/store-error.ts';

/** Copying a large store on an SD card takes minutes. */
const DEADLINES = { answerMs: 3_600_000 };

/** Copies the store as it is at one moment, while servers go on using it. `file` appears whole, or not at all. */
export async function backUpStore(dataDir: string, file: string): Promise<void> {
  const [path, target] = [storePath(dataDir), resolve(file)];
  try {
    if (!existsSync(path)) throw new Error(`There is no store at ${path}.`);
    if (!existsSync(dirname(target))) throw new Error('Its directory does not exist.');
    const [existing, folder, home] = await Promise.all([
      stat(target).catch(() => undefined),
      stat(dirname(target)),
      stat(dataDir),
    ]);
    if (existing && !existing.isFile()) throw new Error('It is not a regular file.');
    // Windows and macOS ignore the case of a file's name.
    if (
      folder.ino === home.ino &&
      folder.dev === home.dev &&
      /^gattway\.db(-\w+)?$/i.test(basename(target))
    ) {
      throw new Error("That name is the store's own.");
    }
    await inScratchDirectory(dirname(target), async (scratch) => {
      const copy = join(scratch, 'copy');
      await withThread(path, (thread) => copyChecked(thread, copy));
      await moveDurably(copy, target);
    });
  } catch (cause) {
    throw new Error(`Cannot back up to ${target}: ${(cause as Error).message}`, { cause });
  }
}

/** Puts a backup in the store's place. Resolves with the path at which the store that it replaced is kept. */
export async function restoreStore(dataDir: string, file: string): Promise<string | undefined> {
  const path = storePath(dataDir);
  try {
    if (!(await stat(file).catch(() => undefined))?.isFile()) throw new Error('There is no such file.');
    await prepareDataDir(dataDir);
    return await inScratchDirectory(dataDir, async (scratch) => {
      // SQLite writes beside a file that it opens, so it is given a copy. One made by hand may have a log.
      const [given, copy] = [join(scratch, 'given'), join(scratch, 'copy')];
      for (const suffix of ['', '-wal'].filter((suffix) => existsSync(file + suffix))) {
        await copyFile(file + suffix, given + suffix);
        await chmod(given + suffix, 0o600);
      }
      await withThread(given, (thread) => copyChecked(thread, copy));
      const kept = existsSync(path) ? await setAside(path) : undefined;
      // A log that has lost its store would be replayed into the new one.
      for (const suffix of ['-wal', '-shm']) await rm(path + suffix, { force: true });
      await moveDurably(copy, path);
      return kept;
    });
  } catch (cause) {
    throw new Error(`Cannot restore ${file}: ${(cause as Error).message}`, { cause });
  }
}

async function copyChecked(thread: SqliteThread, copy: string): Promise<void> {
  const db = databaseOn(thread);
  const tables = (await db.introspection.getTables()).map(({ name }) => name);
  if (!['meta', 'tenants', 'keys'].every((name) => tables.includes(name))) {
    throw new Error('It is not a Gattway store.');
  }
  // This throws if a newer release wrote the store.
  await needsMigration(db);
  const { rows } = await thread.request({ step: 'read', sql: 'pragma integrity_check(1)', parameters: [] });
  const [{ integrity_check: verdict }] = rows as unknown as [{ integrity_check: string }];
  if (verdict !== 'ok') throw new Error(`The store is damaged: ${verdict}`);
  await thread.exec(`vacuum into '${copy.replaceAll("'", "''")}'`);
  await chmod(copy, 0o600);
}

async function setAside(path: string): Promise<string> {
  // SQLite leaves its write-ahead log only if no other process has the store open. A damaged store is moved as it is.
  await withThread(path, (thread) => thread.exec('pragma journal_mode = delete'), 500).catch(
    (cause: unknown) => {
      if (cause instanceof StoreError && cause.fault === 'locked') {
        throw new Error('The store is in use. Stop the server, restore, and start it again.', { cause });
      }
    },
  );
  const kept = `${path}.replaced-${new Date().toISOString().replaceAll(':', '')}`;
  await rename(path, kept);
  if (existsSync(`${path}-wal`)) await rename(`${path}-wal`, `${kept}-wal`);
  return kept;
}

async function withThread(
  path: string,
  work: (thread: SqliteThread) => Promise<void>,
  lockMs = 5000,
): Promise<void> {
  const thread = new SqliteThread(path, { ...DEADLINES, lockMs });
  await work(thread).finally(() => thread.close());
}

/** The directory is private, and on the file system that its files are then moved to. */
async function inScratchDirectory<Result>(
  parent: string,
  work: (scratch: string) => Promise<Result>,
): Promise<Result> {
  const scratch = await mkdtemp(join(resolve(parent), `${FILE_PREFIX}partial-`));
  return work(scratch).finally(() => rm(scratch, { recursive: true, force: true }));
}

async function moveDurably(from: string, to: string): Promise<void> {
  // Windows syncs a file only if it is open for writing.
  await sync(from, 'r+');
  await rename(from, to);
  // Not every file system can sync a directory.
  await sync(dirname(to), 'r').catch(() => undefined);
}

async function sync(path: string, flags: string): Promise<void> {
  const handle = await open(path, flags);
  await handle.sync().finally(() => handle.close());
}
