import type { Logger } from '@gattway/gateway';
import { Events, type NatsConnection, type Subscription } from 'nats';
import * as v from 'valibot';
import { withDeadline } from '../../../accounts/src/deadline.ts';
import { readJson, type Opening } from '../relay/calls.ts';
import type { Stream } from '../relay/stream.ts';
import { newId } from '../../../accounts/src/secrets.ts';
import { connectToNats } from './nats.ts';
import { Trunk } from './cluster-connection.ts';

// There is no list of nodes. The node that holds a gateway subscribes to `gateway.ID`, and answers there
// with its own id. A message to `node.ID` is: kind (1 byte), sender (8), trunk (8), sequence (6), packets.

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
  /** By trunk id, and those that this node dialled by node id too. */
  readonly #trunks = new Map<string, Trunk>();
  readonly #dialled = new Map<string, Trunk>();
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
    this.#beat = setInterval(() => this.#trunks.forEach((trunk) => trunk.beat()), BEAT_MS).unref();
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
    // Delivered late, it might displace a newer uplink.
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
    const trunk = this.#dialled.get(node) ?? this.#addTrunk(node, newId(), true);
    return trunk.streams.open(JSON.stringify({ gateway: gatewayId, ...opening }));
  }

  async close(): Promise<void> {
    clearInterval(this.#beat);
    this.#breakTrunks('This node is stopping.');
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
        this.#breakTrunks('NATS was lost.');
      } else if (type === Events.Reconnect) {
        this.isConnected = true;
        this.#log.info({}, 'NATS is back');
      } else if (type === Events.Error) {
        this.#log.warn({ cause: data }, 'NATS reported an error');
      }
    }
  }

  #breakTrunks(cause: string): void {
    for (const trunk of this.#trunks.values()) trunk.break(cause);
  }

  #addTrunk(node: string, id: string, dialled: boolean): Trunk {
    const trunk = new Trunk({
      dialled,
      send: (sequence, message) =>
        this.#send(dialled ? Kind.fromDialler : Kind.toDialler, node, id, sequence, message),
      accept: (stream, frame) => {
        const { gateway, ...opening } = readJson(forwarded, frame);
        this.#accept(stream, gateway, opening);
      },
      broken: (cause) => {
        this.#trunks.delete(id);
        if (dialled) this.#dialled.delete(node);
        this.#send(Kind.reset, node, id);
        this.#log.debug({ node, cause }, 'A trunk to another node ended');
      },
    });
    this.#trunks.set(id, trunk);
    if (dialled) this.#dialled.set(node, trunk);
    return trunk;
  }

  #send(kind: number, node: string, trunkId: string, sequence = 0, packets: Uint8Array = Buffer.of()): void {
    if (!this.isConnected || this.#nats.isClosed()) return;
    const message = Buffer.allocUnsafe(HEADER_BYTES + packets.length);
    message.writeUInt8(kind, 0);
    message.write(this.#node + trunkId, 1, 'hex');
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
    if (kind === Kind.reset) return this.#trunks.get(id)?.break('The other node gave it up.');
    const isNew = kind === Kind.fromDialler && sequence === 0;
    const trunk = this.#trunks.get(id) ?? (isNew ? this.#addTrunk(node, id, false) : undefined);
    if (trunk) trunk.receive(sequence, message.subarray(HEADER_BYTES));
    else this.#send(Kind.reset, node, id);
  }
}
