import type { Live, Store, StoreAuthority } from '@gattway/accounts';
import { refuse, type Admission, type Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { Cluster } from '../cluster/cluster.ts';
import { splice } from '../relay/splice.ts';
import { CLIENT, type ClientOpening } from '../relay/uplink-protocol.ts';
import { ClaimsSigner } from './claims-signer.ts';
import { GatewayRegistry } from './gateway-registry.ts';
import type { HubServices } from './hub-calls.ts';
import { liveGateways } from './live-gateways.ts';
import { routeClaims } from './routing.ts';
import { StorePoller } from './store-poller.ts';

export interface HubNodeOptions {
  store: Store;
  authority: StoreAuthority;
  /** Counts the events that gateways have dropped, with the hub's own. */
  audit: { dropped: number };
  /** Closed with the node. */
  cluster: Cluster | undefined;
  signingKey: Uint8Array;
  leaseMs: number;
  log: Logger;
}

/** One node of a hub: it takes gateways' uplinks, and relays each client to its gateway. */
export class HubNode {
  readonly gateways: GatewayRegistry;
  readonly live: Live;
  readonly #services: HubServices;
  readonly #cluster: Cluster | undefined;
  readonly #log: Logger;

  constructor({ store, authority, audit, cluster, signingKey, leaseMs, log }: HubNodeOptions) {
    this.#services = {
      store,
      authority,
      signer: new ClaimsSigner(signingKey),
      poller: new StorePoller(store, log),
      auditDropped(gateway, count) {
        audit.dropped += count;
        log.warn({ gateway, count }, 'A gateway has dropped audit events');
      },
    };
    this.#cluster = cluster;
    this.#log = log;
    this.gateways = new GatewayRegistry({ ...this.#services, leaseMs, log }, cluster);
    this.live = liveGateways(store.db, this.gateways, log);
  }

  /** Relays a client, or refuses it and closes its socket. */
  async admit({ socket, codec, hello, origin, claims }: Admission): Promise<void> {
    try {
      const { gateway, signed } = await routeClaims(this.#services, claims);
      const params: ClientOpening = { warrant: signed, origin, subprotocol: codec.subprotocol, hello };
      // To a page, a gateway that is out of reach is offline.
      const stream = await this.gateways.open(gateway.id, { method: CLIENT, params }).catch(() => undefined);
      if (!stream) throw new GattwayError('GatewayOffline', `The gateway "${gateway.name}" is offline.`);
      splice(socket, stream);
    } catch (error) {
      refuse(socket, codec, hello.id, this.#explain(error));
    }
  }

  async close(): Promise<void> {
    await this.gateways.close();
    await this.#cluster?.close();
    await this.#services.poller.close();
  }

  #explain(err: unknown): GattwayError {
    if (err instanceof GattwayError) return err;
    this.#log.error({ err }, 'Cannot relay a client');
    return new GattwayError('InternalError', 'The hub cannot reach the gateway just now.');
  }
}
