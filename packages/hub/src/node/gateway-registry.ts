import { hashOf, unwrap, type GatewayRow } from '@gattway/accounts';
import { CloseCode, GattwayError } from '@gattway/protocol';
import type { Cluster } from '../cluster/cluster.ts';
import type { Opening } from '../relay/calls.ts';
import { splice, type PausableSocket } from '../relay/splice.ts';
import type { Stream } from '../relay/stream.ts';
import { JoinedGateway, type JoinContext } from './joined-gateway.ts';
import { Presence } from './presence.ts';

/** If this node dies, its gateways' last-seen times are at most this far behind. */
const NOTE_PRESENCE_MS = 300_000;
const REPLACED = 'Another uplink joined with its key.';

/** Takes gateways' uplinks, and opens streams to a gateway on whichever node it has joined. */
export class GatewayRegistry {
  readonly #context: JoinContext;
  readonly #cluster: Cluster | undefined;
  /** By id. A gateway takes the place of its earlier uplink only once it has caught up. */
  readonly #joining = new Map<string, JoinedGateway>();
  readonly #online = new Map<string, JoinedGateway>();
  readonly #presence: Presence;
  readonly #presenceTimer: NodeJS.Timeout;
  #isClosed = false;

  constructor(context: Omit<JoinContext, 'ready' | 'left'>, cluster: Cluster | undefined) {
    this.#context = {
      ...context,
      ready: (gateway) => this.#ready(gateway),
      left: (gateway, cause) => this.#left(gateway, cause),
    };
    this.#cluster = cluster;
    this.#presence = new Presence(context.store, context.log);
    this.#presenceTimer = setInterval(() => {
      for (const { presence } of this.#online.values()) this.#presence.note(presence);
    }, NOTE_PRESENCE_MS).unref();
    cluster?.serve((stream, gatewayId, opening) => {
      const gateway = this.#online.get(gatewayId);
      if (gateway) splice(stream, gateway.open(opening));
      else stream.abort();
    });
  }

  /** The gateways that have joined this node. */
  get online(): JoinedGateway[] {
    return [...this.#online.values()];
  }

  /** Gives nothing if the gateway is offline. */
  async open(gatewayId: string, opening: Opening): Promise<Stream | undefined> {
    return this.#online.get(gatewayId)?.open(opening) ?? this.#cluster?.open(gatewayId, opening);
  }

  async close(): Promise<void> {
    clearInterval(this.#presenceTimer);
    this.#isClosed = true;
    for (const gateway of [...this.#joining.values(), ...this.online]) gateway.drop('This node is stopping.');
    await this.#presence.close();
  }

  /** Rejects unless `key` is a gateway's join key. */
  async identify(key: string): Promise<GatewayRow> {
    const row = await this.#context.store.db
      .selectFrom('gateways')
      .selectAll()
      .where('key_hash', '=', hashOf(unwrap(key)))
      .executeTakeFirst();
    if (!row)
      throw new GattwayError('TokenUnknownKey', 'The hub does not know this join key, or has revoked it.');
    return row;
  }

  /** Takes over the socket of a gateway that has been identified. */
  join(row: GatewayRow, socket: PausableSocket, version?: string): void {
    if (this.#isClosed) return socket.close(CloseCode.retry);
    this.#joining.get(row.id)?.drop(REPLACED);
    const gateway = new JoinedGateway(row, socket, version, this.#context);
    this.#joining.set(row.id, gateway);
    gateway.start();
  }

  #ready(gateway: JoinedGateway): void {
    const { id, name } = gateway.state;
    if (this.#joining.get(id) !== gateway) return;
    this.#joining.delete(id);
    this.#online.get(id)?.drop(REPLACED, CloseCode.ended);
    this.#online.set(id, gateway);
    this.#presence.note(gateway.presence);
    this.#cluster?.offer(id, () => gateway.drop(REPLACED, CloseCode.ended));
    this.#context.log.info({ gateway: name }, 'A gateway joined');
  }

  #left(gateway: JoinedGateway, cause: string): void {
    const { id, name } = gateway.state;
    if (this.#joining.get(id) === gateway) this.#joining.delete(id);
    const wasOnline = this.#online.get(id) === gateway;
    // The doctor tries a join key without joining, while the gateway that has it stays online.
    this.#context.log.info(
      { gateway: name, cause },
      wasOnline ? 'A gateway left' : 'An uplink ended before it had joined',
    );
    if (!wasOnline) return;
    this.#online.delete(id);
    this.#presence.note(gateway.presence);
    this.#cluster?.withdraw(id);
  }
}
