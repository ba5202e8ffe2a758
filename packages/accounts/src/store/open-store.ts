import type { Store } from './store.ts';

/** What the nodes of a hub share. */
export interface SharedServices {
  /** A postgres:// URL. By default the store is SQLite, in the data directory. */
  database?: string;
  /** A nats:// or tls:// URL, or several with commas between. Needs `database`. */
  nats?: string;
}

/** Loads only the database library that is needed. */
export async function openStore(dataDir: string, { database, nats }: SharedServices = {}): Promise<Store> {
  if (database !== undefined) return (await import('./postgres.ts')).openPostgresStore(database);
  if (nats !== undefined) throw new Error('Nodes that share NATS must share a store too: give --database.');
  return (await import('./sqlite.ts')).openSqliteStore(dataDir);
}
