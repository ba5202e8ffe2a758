import { withDeadline, newId } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { Events, type NatsConnection, type Subscription } from 'nats';
import * as v from 'valibot';
import { readJson, type Opening } from '../relay/calls.ts';
import type { Stream } from '../relay/stream.ts';
import { ClusterConnection } from './cluster-connection.ts';
import { connectToNats } from './nats.ts';

// There is no list of nodes. The node that holds a gateway subscribes to `gateway.ID`, and answers there
// with its own id. A message to `node.ID` is: kind (1 byte), sender (8), connection (8), sequence (6), packets.

const Kind = { fromDialler: 0, toDialler: 1, reset: 2 } as const;
const HEADER_BYTES = 23;
const BEAT_MS = 500;
const ANSWER_MS = 2000;

const forwarded = v.object({ gateway: v.string(), method: v.string(), params: v.unknown() });

type Accept = (stream: Stream, gatewayId: string, opening: Opening) => void;

/** `storeId` keeps apart the hubs that share a NATS. */
export async function joinCluster(urls: string, storeId: string, log: Logger): Promise<Cluster> {
  return new Cluster(await connectToNats(urls), `gattway.v1.${storeId}`, log);
}

/** Reaches the gateways that have joined other nodes. */
export class Cluster {
  isConnected = true;
  readonly #nats: NatsConnection;
  readonly #prefix: string;
  readonly #log: Logger;
  readonly #node = newId();
  /** `#connections` has all by their id. `#dialled` has those that this node opened, by the other node's id. */
  readonly #connections = new Map<string, ClusterConnection>();
  readonly #dialled = new Map<string, ClusterConnection>();
  readonly #offers = new Map<string, Subscription>();
  readonly #beat: NodeJS.Timeout;
  #accept: Accept = (stream) => stream.abort();

  constructor(nats: NatsConnection, prefix: string, log: Logger) {
    this.#nats = nats;
    this.#prefix = prefix;
    this.#log = log;
    nats.subscribe(`${prefix}.node.${this.#node}`, {
      callback: (error, message) => error ?? this.#receive(message.data),
    });
    this.#beat = setInterval(
      () => this.#connections.forEach((connection) => connection.beat()),
      BEAT_MS,
    ).unref();
    void this.#followStatus();
  }

  /** Takes the streams that other nodes open to this one's gateways. */
  serve(accept: Accept): void {
    this.#accept = accept;
  }

  /** Answers for a gateway from now on. A node that did so before is told to stop. */
  offer(gatewayId: string, onReplaced: () => void): void {
    const subject = `${this.#prefix}.gateway.${gatewayId}`;
    const subscription = this.#nats.subscribe(subject, {
      callback: (error, message) => error ?? (message.reply ? message.respond(this.#node) : onReplaced()),
    });
    this.#offers.set(gatewayId, subscription);
    // While NATS is down this would be queued, and on arriving late it might displace a newer uplink.
    if (this.isConnected) this.#nats.publish(subject);
  }

  withdraw(gatewayId: string): void {
    this.#offers.get(gatewayId)?.unsubscribe();
    this.#offers.delete(gatewayId);
  }

  /** Gives nothing if no node answers for the gateway. */
  async open(gatewayId: string, opening: Opening): Promise<Stream | undefined> {
    if (!this.isConnected) return undefined;
    const reply = await this.#nats
      .request(`${this.#prefix}.gateway.${gatewayId}`, undefined, { timeout: ANSWER_MS })
      .catch(() => undefined);
    const node = reply?.string();
    if (!node || !/^[0-9a-f]{16}$/.test(node) || !this.isConnected) return undefined;
    const connection = this.#dialled.get(node) ?? this.#addConnection(node, newId(), true);
    return connection.streams.open(JSON.stringify({ gateway: gatewayId, ...opening }));
  }

  async close(): Promise<void> {
    clearInterval(this.#beat);
    this.#breakConnections('This node is stopping.');
    if (this.isConnected) {
      this.isConnected = false;
      await withDeadline(this.#nats.flush(), ANSWER_MS, 'Leaving').catch(() => undefined);
    }
    await this.#nats.close();
  }

  async #followStatus(): Promise<void> {
    for await (const { type, data } of this.#nats.status()) {
      if (type === Events.Disconnect) {
        this.isConnected = false;
        this.#log.warn({}, 'Lost NATS. Until it is back, only the gateways of this node can be reached');
        this.#breakConnections('NATS was lost.');
      } else if (type === Events.Reconnect) {
        this.isConnected = true;
        this.#log.info({}, 'NATS is back');
      } else if (type === Events.Error) {
        this.#log.warn({ cause: data }, 'NATS reported an error');
      }
    }
  }

  #breakConnections(cause: string): void {
    for (const connection of this.#connections.values()) connection.break(cause);
  }

  #addConnection(node: string, id: string, dialled: boolean): ClusterConnection {
    const connection = new ClusterConnection({
      dialled,
      send: (sequence, message) =>
        this.#send(dialled ? Kind.fromDialler : Kind.toDialler, node, id, sequence, message),
      accept: (stream, frame) => {
        const { gateway, ...opening } = readJson(forwarded, frame);
        this.#accept(stream, gateway, opening);
      },
      broken: (cause) => {
        this.#connections.delete(id);
        if (dialled) this.#dialled.delete(node);
        this.#send(Kind.reset, node, id);
        this.#log.debug({ node, cause }, 'A trunk to another node ended');
      },
    });
    this.#connections.set(id, connection);
    if (dialled) this.#dialled.set(node, connection);
    return connection;
  }

  #send(
    kind: number,
    node: string,
    connectionId: string,
    sequence = 0,
    packets: Uint8Array = Buffer.of(),
  ): void {
    if (!this.isConnected || this.#nats.isClosed()) return;
    const message = Buffer.allocUnsafe(HEADER_BYTES + packets.length);
    message.writeUInt8(kind, 0);
    message.write(this.#node + connectionId, 1, 'hex');
    message.writeUIntBE(sequence, 17, 6);
    message.set(packets, HEADER_BYTES);
    try {
      this.#nats.publish(`${this.#prefix}.node.${node}`, message);
    } catch (err) {
      this.#log.error({ err }, 'Cannot publish to NATS');
    }
  }

  #receive(data: Uint8Array): void {
    if (data.length < HEADER_BYTES) return;
    const message = Buffer.from(data);
    const kind = message.readUInt8(0);
    const [node, id] = [message.toString('hex', 1, 9), message.toString('hex', 9, 17)];
    const sequence = message.readUIntBE(17, 6);
    if (kind === Kind.reset) return this.#connections.get(id)?.break('The other node gave it up.');
    const isNew = kind === Kind.fromDialler && sequence === 0;
    const connection =
      this.#connections.get(id) ?? (isNew ? this.#addConnection(node, id, false) : undefined);
    if (connection) connection.receive(sequence, message.subarray(HEADER_BYTES));
    else this.#send(Kind.reset, node, id);
  }
}
