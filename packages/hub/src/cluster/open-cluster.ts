import type { SharedServices, Store } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import type { Cluster } from './cluster.ts';

/** Loads the NATS library only for a hub that has several nodes. */
export async function openCluster(
  store: Store,
  { nats }: SharedServices,
  log: Logger,
): Promise<Cluster | undefined> {
  if (nats === undefined) return undefined;
  return (await import('./cluster.ts')).joinCluster(nats, await store.id(), log);
}
