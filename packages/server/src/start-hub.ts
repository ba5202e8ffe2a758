import { openStore, StoreAuthority, type SharedServices } from '@gattway/accounts';
import { openCluster, HubNode, UPLINK_PATH } from '@gattway/hub';
import { startWith, type CommonOptions, type Core, type CoreServices, type Running } from './assembly.ts';
import { clusterMetrics, hubMetrics } from './metrics.ts';
import { uplinkEndpoint } from './sockets/uplink-endpoint.ts';

export interface HubOptions extends CommonOptions, SharedServices {
  /** How long a gateway and the hub may hear nothing from each other before the uplink ends. By default 15 s. */
  leaseMs?: number;
}

export type Hub = Running;

/** Runs a hub, or one node of it. */
export async function startHub(options: HubOptions = {}): Promise<Hub> {
  const { core, ...hub } = await startWith(
    options,
    (dataDir) => openStore(dataDir, options),
    (services) => createCore(options, services),
  );
  return hub;
}

async function createCore(options: HubOptions, services: CoreServices): Promise<Core> {
  const { store, audit, log } = services;
  const { leaseMs = 15_000 } = options;
  const authority = new StoreAuthority(services, { isHub: true });
  // A hub makes no device ids, so it can use their key to sign claims.
  const signingKey = await store.deviceIdKey();
  const cluster = await openCluster(store, options, log);
  const node = new HubNode({ store, authority, audit, cluster, signingKey, leaseMs, log });
  return {
    authority,
    admit: (admission) => node.admit(admission),
    endpoints: new Map([[UPLINK_PATH, uplinkEndpoint(node.gateways)]]),
    live: node.live,
    health: () => ({ hub: true, nats: cluster?.isConnected }),
    whyNotReady: () => cluster?.problem,
    metrics: () => [...hubMetrics(node.gateways), ...(cluster ? clusterMetrics(cluster) : [])],
    close: () => node.close(),
  };
}
