import { closeSync, existsSync, openSync } from 'node:fs';
import {
  Kysely,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  type QueryResult,
} from 'kysely';
import { prepareDataDir, storePath } from './data-directory.ts';
import { migrate, needsMigration } from './migrations.ts';
import { SqliteThread, type SqliteDeadlines, type Turn } from './sqlite-thread.ts';
import { StoreErrorCounts } from './store-error.ts';
import { Store } from './store.ts';
import type { Database, Tables } from './tables.ts';

/** Opens the store in a data directory, creating and migrating it as needed. */
export async function openSqliteStore(dataDir: string, deadlines?: Partial<SqliteDeadlines>): Promise<Store> {
  const path = storePath(dataDir);
  let thread: SqliteThread | undefined;
  try {
    await prepareDataDir(dataDir);
    // SQLite gives its other files the mode of this one. Opening one that exists would drop its locks.
    if (!existsSync(path)) closeSync(openSync(path, 'a', 0o600));
    thread = new SqliteThread(path, deadlines);
    return await prepare(thread);
  } catch (cause) {
    await thread?.close();
    throw new Error(`Cannot open the store ${path}: ${(cause as Error).message}`, { cause });
  }
}

async function prepare(thread: SqliteThread): Promise<Store> {
  const errors = new StoreErrorCounts();
  const db = databaseOn(thread, errors);
  const isDue = await needsMigration(db);
  // Grants and audit batches do not wait for the disk. A power cut may lose the last of them, never the store.
  await thread.exec('pragma journal_mode = wal; pragma synchronous = normal');
  if (isDue) await migrate(db);
  // The change is committed whether or not there is room to copy it out of the log.
  return new Store(db, errors, () => thread.exec('pragma wal_checkpoint(passive)').catch(() => undefined));
}

export function databaseOn(thread: SqliteThread, errors = new StoreErrorCounts()): Database {
  const driver: Driver = {
    init: async () => {},
    acquireConnection: async () => new Connection(thread, errors),
    beginTransaction: (connection: Connection) => connection.begin(),
    commitTransaction: (connection: Connection) => connection.commit(),
    rollbackTransaction: (connection: Connection) => connection.rollback(),
    releaseConnection: async (connection: Connection) => connection.release(),
    destroy: () => thread.close(),
  };
  return new Kysely<Tables>({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => new SqliteAdapter(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (db) => new SqliteIntrospector(db),
    },
  });
}

/** One query or transaction. A `select` outside a transaction waits for no writer. */
class Connection implements DatabaseConnection {
  readonly #thread: SqliteThread;
  readonly #errors: StoreErrorCounts;
  #turn: Turn | undefined;

  constructor(thread: SqliteThread, errors: StoreErrorCounts) {
    this.#thread = thread;
    this.#errors = errors;
  }

  executeQuery<Row>({ sql, parameters, query }: CompiledQuery): Promise<QueryResult<Row>> {
    const step = this.#turn ? 'query' : query.kind === 'SelectQueryNode' ? 'read' : 'write';
    const request = { step, sql, parameters } as const;
    const result = step === 'write' ? this.#thread.inTurn(request) : this.#thread.request(request);
    return result.catch(this.#errors.rethrow);
  }

  streamQuery(): never {
    throw new Error('The store does not stream.');
  }

  async begin(): Promise<void> {
    this.#turn = await this.#thread.takeTurn().catch(this.#errors.rethrow);
    await this.#thread.request({ step: 'begin' }, this.#turn.since).catch(this.#errors.rethrow);
  }

  async commit(): Promise<void> {
    await this.#thread.request({ step: 'exec', sql: 'commit' }).catch(this.#errors.rethrow);
  }

  /** A failure here would hide the first one, and the next transaction begins by rolling back. */
  async rollback(): Promise<void> {
    if (this.#turn) await this.#thread.request({ step: 'rollback' }).catch(() => undefined);
  }

  release(): void {
    this.#turn?.end();
  }
}
