import { closeSync, existsSync, openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, sql, SqliteDialect, type SqliteDatabase, type SqliteStatement } from 'kysely';
import { LRUCache } from 'lru-cache';
import { prepareDataDir, storePath } from './data-directory.ts';
import { migrate, needsMigration } from './migrations.ts';
import { Store } from './store.ts';
import type { Database, Tables } from './tables.ts';
import Libsql from 'libsql';

const LOCK_WAIT_MS = 5000;

/** Opens the store in a data directory, creating and migrating it as needed. */
export async function openSqliteStore(dataDir: string): Promise<Store> {
  const path = storePath(dataDir);
  let db: Database | undefined;
  try {
    await prepareDataDir(dataDir);
    // SQLite gives its other files the mode of this one. Opening one that exists would drop its locks.
    if (!existsSync(path)) closeSync(openSync(path, 'a', 0o600));
    db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: connect(path) }) });
    return await prepare(db);
  } catch (cause) {
    await db?.destroy();
    const { code = '', message } = cause as NodeJS.ErrnoException;
    // Even to read, SQLite must first write an index beside the store.
    const fix = /^(SQLITE_(FULL|IOERR)|ENOSPC)/.test(code)
      ? '. If its disk is full, make room and try again.'
      : '';
    throw new Error(`Cannot open the store ${path}: ${message}${fix}`, { cause });
  }
}

function connect(path: string): SqliteDatabase {
  const database = new Libsql(path);
  database.exec(`pragma busy_timeout = ${LOCK_WAIT_MS}; pragma foreign_keys = on`);
  // A statement holds native memory that the garbage collector does not see, so each is made only once.
  const statements = new LRUCache<string, SqliteStatement>({
    max: 128,
    memoMethod: (query) => database.prepare(query),
  });
  return {
    prepare: (query) => statements.memo(query),
    close: () => database.close(),
    get inTransaction() {
      return database.inTransaction;
    },
  };
}

async function prepare(db: Database): Promise<Store> {
  const isDue = await needsMigration(db);
  await useWriteAheadLog(db);
  // Grants and audit batches do not wait for the disk. A power cut may lose the last of them, never the store.
  await sql`pragma synchronous = normal`.execute(db);
  if (isDue) await migrate(db);
  return new Store(db, async () => {
    // The change is committed whether or not there is room to copy it out of the log.
    await sql`pragma wal_checkpoint(passive)`.execute(db).catch(() => undefined);
  });
}

/** SQLite does not wait for its lock here, and another process may be creating the same store. */
async function useWriteAheadLog(db: Database): Promise<void> {
  const deadline = performance.now() + LOCK_WAIT_MS;
  for (;;) {
    try {
      await sql`pragma journal_mode = wal`.execute(db);
      return;
    } catch (error) {
      if (!/locked|busy/i.test((error as Error).message) || performance.now() > deadline) throw error;
      await sleep(20);
    }
  }
}
