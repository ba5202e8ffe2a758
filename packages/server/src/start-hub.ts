import { refuse, type Admission } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { splice } from '../../hub/src/relay/splice.ts';
import { CLIENT, UPLINK_PATH, type ClientOpening } from '../../hub/src/relay/uplink-protocol.ts';
import { startWith, type CommonOptions, type Core, type Foundation, type Running } from './assembly.ts';
import { StoreAuthority } from '../../accounts/src/tokens/authority.ts';
import { openCluster, openStore, type Backing } from '../../accounts/src/store/open-store.ts';
import { liveGateways } from '../../hub/src/node/live-gateways.ts';
import { Review } from '../../hub/src/node/store-poller.ts';
import { Switchboard } from '../../hub/src/node/gateway-registry.ts';
import { Tickets } from '../../hub/src/node/claims-signer.ts';
import { issueWarrant } from '../../hub/src/node/routing.ts';

export interface HubOptions extends CommonOptions, Backing {
  /** How long gateway and hub bear with each other's silence. By default 15 s. */
  leaseMs?: number;
}

export type Hub = Running;

/** Runs a hub, or one node of it. */
export async function startHub(options: HubOptions = {}): Promise<Hub> {
  const { core, ...hub } = await startWith(
    options,
    (dataDir) => openStore(dataDir, options),
    (foundation) => createCore(options, foundation),
  );
  return hub;
}

async function createCore(options: HubOptions, { store, audit, log }: Foundation): Promise<Core> {
  const { leaseMs = 15_000 } = options;
  const { db } = store;
  const authority = new StoreAuthority(store, audit, log, { isHub: true });
  // A hub makes no device ids, so their key is free to seal tickets.
  const tickets = new Tickets(await store.deviceIdKey());
  const cluster = await openCluster(store, options, log);
  const review = new Review(store, log);
  const switchboard = new Switchboard({ store, authority, tickets, review, leaseMs, log }, cluster);

  async function relay({ socket, codec, hello, origin, claims }: Admission): Promise<void> {
    const { gateway, warrant } = await issueWarrant({ db, authority, tickets }, claims);
    const params: ClientOpening = { warrant, origin, subprotocol: codec.subprotocol, hello };
    const stream = await switchboard.open(gateway.id, { method: CLIENT, params });
    if (!stream) throw new GattwayError('GatewayOffline', `The gateway "${gateway.name}" is offline.`);
    splice(socket, stream);
  }

  function explain(err: unknown): GattwayError {
    if (err instanceof GattwayError) return err;
    log.error({ err }, 'Cannot relay a client');
    return new GattwayError('InternalError', 'The hub cannot reach the gateway just now.');
  }

  return {
    authority,
    admit: (admission) =>
      relay(admission).catch((error: unknown) =>
        refuse(admission.socket, admission.codec, admission.hello.id, explain(error)),
      ),
    endpoints: new Map([[UPLINK_PATH, switchboard.endpoint]]),
    live: liveGateways(db, switchboard, log),
    health: () => ({ hub: true, nats: cluster?.isConnected }),
    metrics: () => [
      {
        name: 'gattway_hub_gateways',
        help: 'Gateways joined to this node',
        value: switchboard.online.length,
      },
      {
        name: 'gattway_hub_streams',
        help: "Clients and calls on this node's uplinks",
        value: switchboard.online.reduce((sum, { streams }) => sum + streams, 0),
      },
      ...(cluster
        ? [
            {
              name: 'gattway_hub_nats',
              help: '1 while NATS is connected',
              value: Number(cluster.isConnected),
            },
          ]
        : []),
    ],
    async close() {
      switchboard.close();
      await cluster?.close();
      await review.close();
    },
  };
}
