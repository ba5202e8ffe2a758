import { Kysely, PostgresDialect, sql, type PostgresPool, type PostgresPoolClient } from 'kysely';
import { migrate } from './migrations.ts';
import { Store } from './store.ts';
import type { Database, Tables } from './tables.ts';
import pg from 'pg';

const CONNECTIONS = 10;
const WAIT_MS = 5000;
const STATEMENT_MS = 30_000;
/** "gatt", as the number of the advisory lock that nodes migrate under. */
const MIGRATION_LOCK = 0x67617474;

/** Opens the store in a PostgreSQL database, creating and migrating its tables as needed. */
export async function openPostgresStore(url: string): Promise<Store> {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new Error('Expected a database URL such as postgres://USER@HOST/DATABASE.');
  }
  const db = new Kysely<Tables>({
    dialect: new PostgresDialect({ pool: discardingFailures(createPool(url)) }),
  });
  try {
    await migrateAlone(db);
    return new Store(db);
  } catch (cause) {
    await db.destroy();
    // The URL may hold a password.
    const { host = '', pathname = '' } = URL.canParse(url) ? new URL(url) : {};
    const { message, code } = cause as NodeJS.ErrnoException;
    throw new Error(`Cannot open the store postgres://${host}${pathname}: ${message || code}`, { cause });
  }
}

function createPool(connectionString: string): pg.Pool {
  const types = new pg.TypeOverrides();
  // Times, revisions and counts all fit in a double.
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const pool = new pg.Pool({
    connectionString,
    types,
    max: CONNECTIONS,
    fallback_application_name: 'gattway',
    keepAlive: true,
    connectionTimeoutMillis: WAIT_MS,
    query_timeout: STATEMENT_MS,
    // A node that dies in the middle of a change must not keep the others from making theirs.
    idle_in_transaction_session_timeout: STATEMENT_MS,
  });
  // A connection that fails is dropped, and whoever was using it gets the error.
  pool.on('error', () => {});
  pool.on('connect', (client) => client.on('error', () => {}));
  return pool;
}

/** A connection whose query timed out would go back to the pool, and fail every query after it. */
function discardingFailures(pool: pg.Pool): PostgresPool {
  return {
    end: () => pool.end(),
    async connect() {
      const client = await pool.connect();
      let hasFailed = false;
      const query = (text: string, values: unknown[]): Promise<unknown> =>
        client.query(text, values).catch((error: unknown) => {
          hasFailed ||= !(error instanceof pg.DatabaseError);
          throw error;
        });
      return { query: query as PostgresPoolClient['query'], release: () => client.release(hasFailed) };
    },
  };
}

/** Nodes that start together would otherwise trip over each other's `create table`. */
function migrateAlone(db: Database): Promise<void> {
  return db.connection().execute(async (connection) => {
    await sql`select pg_advisory_lock(${MIGRATION_LOCK})`.execute(connection);
    try {
      await migrate(connection);
    } finally {
      await sql`select pg_advisory_unlock(${MIGRATION_LOCK})`.execute(connection);
    }
  });
}
