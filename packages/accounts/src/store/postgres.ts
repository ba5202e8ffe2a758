import { Kysely, PostgresDialect, sql, type PostgresPool, type PostgresPoolClient } from 'kysely';
import { migrate, needsMigration } from './migrations.ts';
import { StoreError, StoreErrorCounts } from './store-error.ts';
import { Store } from './store.ts';
import type { Database, Tables } from './tables.ts';
import pg from 'pg';

const CONNECTIONS_PER_POOL = 5;
const WAIT_MS = 5000;
const STATEMENT_MS = 30_000;
/** "gatt", as the number of the advisory lock that nodes migrate under. */
const MIGRATION_LOCK = 0x67617474;
/**
 * A node that dies in the middle of a change must not keep the others from making theirs. These are set after
 * connecting, because PgBouncer refuses them as startup parameters.
 */
const SESSION_SETTINGS = `set idle_in_transaction_session_timeout = ${STATEMENT_MS}; set lock_timeout = ${WAIT_MS}`;

/** Opens the store in a PostgreSQL database, creating and migrating its tables as needed. */
export async function openPostgresStore(url: string): Promise<Store> {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new Error('Expected a database URL such as postgres://USER@HOST/DATABASE.');
  }
  try {
    return await openWithSslMode(url);
  } catch (error) {
    // The URL may hold a password.
    const { host = '', pathname = '' } = URL.canParse(url) ? new URL(url) : {};
    const { message, code } = (error instanceof StoreError ? error.cause : error) as NodeJS.ErrnoException;
    throw new Error(`Cannot open the store postgres://${host}${pathname}: ${message || code}`, {
      cause: error,
    });
  }
}

/** pg takes `prefer`, `require` and `verify-ca` as `verify-full`, prints a warning, and never falls back. */
async function openWithSslMode(url: string): Promise<Store> {
  const parameter = /(?<=[?&]sslmode=)[^&#]*/;
  const [mode] = parameter.exec(url) ?? [];
  const withMode = (mode: string): string => url.replace(parameter, mode);
  const isLikeLibpq = /[?&]uselibpqcompat=true/.test(url);
  if ((mode === 'require' || mode === 'verify-ca') && !isLikeLibpq) return open(withMode('verify-full'));
  if (mode !== 'prefer') return open(url);
  return open(isLikeLibpq ? url : withMode('no-verify')).catch((error: Error) => {
    if (!error.message.includes('does not support SSL')) throw error;
    return open(withMode('disable'));
  });
}

async function open(url: string): Promise<Store> {
  const errors = new StoreErrorCounts();
  const db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: createPools(url, errors) }) });
  try {
    // A store that is up to date is only read, so its role needs no right to create tables.
    const { rows } = await sql<{ meta: unknown }>`select to_regclass('meta') as meta`.execute(db);
    if (!rows[0]?.meta || (await needsMigration(db))) await migrateAlone(db);
    return new Store(db, errors);
  } catch (error) {
    await db.destroy();
    throw error;
  }
}

function createPool(connectionString: string): pg.Pool {
  const types = new pg.TypeOverrides();
  // Times, revisions and counts all fit in a double.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    types,
    max: CONNECTIONS_PER_POOL,
    fallback_application_name: 'gattway',
    keepAlive: true,
    connectionTimeoutMillis: WAIT_MS,
    query_timeout: STATEMENT_MS,
  });
  // A connection that fails is dropped, and whoever was using it gets the error.
  pool.on('error', () => {});
  pool.on('connect', (client) => client.on('error', () => {}));
  return pool;
}

/** Reads have connections of their own, so that writers who wait for a lock cannot take them all. */
function createPools(url: string, errors: StoreErrorCounts): PostgresPool {
  const [readers, writers] = [createPool(url), createPool(url)];
  return {
    end: async () => void (await Promise.all([readers.end(), writers.end()])),
    async connect() {
      let client: pg.PoolClient | undefined;
      let hasFailed = false;
      async function query(text: string, values: unknown[]): Promise<unknown> {
        try {
          if (!client && hasFailed) throw new Error('There is no connection.');
          client ??= await checkOut(text.startsWith('select') ? readers : writers);
          return await client.query(text, values);
        } catch (error) {
          // A connection whose query timed out would go back to the pool, and fail every query after it.
          hasFailed ||= !client || !(error instanceof pg.DatabaseError);
          // A failure to roll back would hide the first one, and the connection is dropped anyway.
          if (text === 'rollback' && hasFailed) return { rows: [] };
          return errors.rethrow(errorOf(error as Error));
        }
      }
      return { query: query as PostgresPoolClient['query'], release: () => client?.release(hasFailed) };
    },
  };
}

const configured = new WeakSet<pg.PoolClient>();

async function checkOut(pool: pg.Pool): Promise<pg.PoolClient> {
  const client = await pool.connect();
  if (configured.has(client)) return client;
  await client.query(SESSION_SETTINGS).catch((error: unknown) => {
    client.release(true);
    throw error;
  });
  configured.add(client);
  return client;
}

function errorOf(error: NodeJS.ErrnoException): Error {
  const { code = '' } = error;
  // Classes 22 and 23 are faults of the data.
  if (/^2[23]/.test(code)) return error;
  return new StoreError(code === '55P03' ? 'locked' : code === '53100' ? 'full' : 'failed', error);
}

/** Nodes that start together would otherwise trip over each other's `create table`. */
function migrateAlone(db: Database): Promise<void> {
  return db.connection().execute(async (connection) => {
    await sql`set lock_timeout = 0`.execute(connection);
    await sql`select pg_advisory_lock(${MIGRATION_LOCK})`.execute(connection);
    try {
      await migrate(connection);
    } finally {
      await sql`select pg_advisory_unlock(${MIGRATION_LOCK})`.execute(connection);
      await sql.raw(`set lock_timeout = ${WAIT_MS}`).execute(connection);
    }
  });
}
