import type { Logger } from '@gattway/gateway';
import type { Store } from './store.ts';
import type { Cluster } from '../../../hub/src/cluster/cluster.ts';

// Each client library is loaded only by those who use it.

/** What the nodes of a hub share. */
export interface Backing {
  /** A postgres:// URL. By default the store is SQLite, in the data directory. */
  database?: string;
  /** A nats:// or tls:// URL, or several with commas between. Needs `database`. */
  nats?: string;
}

export async function openStore(dataDir: string, { database, nats }: Backing): Promise<Store> {
  if (database !== undefined) return (await import('./postgres.ts')).openPostgresStore(database);
  if (nats !== undefined) throw new Error('Nodes that share NATS must share a store too: give --database.');
  return (await import('./sqlite.ts')).openSqliteStore(dataDir);
}

export async function openCluster(
  store: Store,
  { nats }: Backing,
  log: Logger,
): Promise<Cluster | undefined> {
  if (nats === undefined) return undefined;
  return (await import('../../../hub/src/cluster/cluster.ts')).joinCluster(nats, await store.id(), log);
}
