import { AdminError, newId } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import * as v from 'valibot';
import { readJson, type Opening } from '../relay/calls.ts';
import type { Stream } from '../relay/stream.ts';
import { ClusterConnection } from './cluster-connection.ts';
import { NatsClient } from './nats-client.ts';
import { natsDialler } from './nats.ts';

// There is no list of nodes. The node that holds a gateway subscribes to `gateway.ID`, and answers there
// with its own id. A message to `node.ID` is: kind (1 byte), sender (8), connection (8), sequence (6), packets.

const Kind = { fromDialler: 0, toDialler: 1, reset: 2 } as const;
/** Added to the kind where packets were cut to fit `max_payload`, and go on in the next message. */
const CONTINUED = 0x80;
const HEADER_BYTES = 23;
const BEAT_MS = 500;

const forwarded = v.object({ gateway: v.string(), method: v.string(), params: v.unknown() });

type Accept = (stream: Stream, gatewayId: string, opening: Opening) => void;

/** `storeId` keeps apart the hubs that share a NATS. */
export async function joinCluster(urls: string, storeId: string, log: Logger): Promise<Cluster> {
  const cluster = new Cluster(urls, `gattway.v1.${storeId}`, log);
  await cluster.start();
  return cluster;
}

/** Reaches the gateways that have joined other nodes. */
export class Cluster {
  readonly #nats: NatsClient;
  readonly #prefix: string;
  readonly #log: Logger;
  readonly #node = newId();
  /** `#connections` has all by their id. `#dialled` has those that this node opened, by the other node's id. */
  readonly #connections = new Map<string, ClusterConnection>();
  readonly #dialled = new Map<string, ClusterConnection>();
  #beat: NodeJS.Timeout | undefined;
  #accept: Accept = (stream) => stream.abort();

  constructor(urls: string, prefix: string, log: Logger) {
    this.#prefix = prefix;
    this.#log = log;
    const ownSubject = `${prefix}.node.${this.#node}`;
    this.#nats = new NatsClient({
      dial: natsDialler(urls),
      probes: [ownSubject, this.#subjectOf(this.#node)],
      lost: () => this.#breakConnections('NATS was lost.'),
      log,
    });
    this.#nats.subscribe(ownSubject, ({ data }) => this.#receive(data));
  }

  /** Why other nodes may be out of reach, if they may. */
  get problem(): string | undefined {
    return this.#nats.problem;
  }

  /** Whether NATS is connected, and refuses nothing. */
  get isConnected(): boolean {
    return this.problem === undefined;
  }

  async start(): Promise<void> {
    await this.#nats.start();
    this.#beat = setInterval(() => this.#connections.forEach((each) => each.beat()), BEAT_MS).unref();
  }

  /** Takes the streams that other nodes open to this one's gateways. */
  serve(accept: Accept): void {
    this.#accept = accept;
  }

  /** Answers for a gateway from now on. A node that did so before is told to stop. */
  offer(gatewayId: string, onReplaced: () => void): void {
    const subject = this.#subjectOf(gatewayId);
    this.#nats.subscribe(subject, ({ reply }) =>
      reply ? this.#nats.publish(reply, Buffer.from(this.#node)) : onReplaced(),
    );
    this.#nats.publish(subject);
  }

  withdraw(gatewayId: string): void {
    this.#nats.unsubscribe(this.#subjectOf(gatewayId));
  }

  /** Gives nothing if no node answers for the gateway. Rejects with `Offline` if the nodes cannot be asked. */
  async open(gatewayId: string, opening: Opening): Promise<Stream | undefined> {
    const node = await this.#nats.request(this.#subjectOf(gatewayId)).catch(({ message }: Error) => {
      throw new AdminError('Offline', `The hub's other nodes are out of reach. ${message}`);
    });
    if (!node || !/^[0-9a-f]{16}$/.test(node) || !this.#nats.isConnected) return undefined;
    const connection = this.#dialled.get(node) ?? this.#addConnection(node, newId(), true);
    return connection.streams.open(JSON.stringify({ gateway: gatewayId, ...opening }));
  }

  async close(): Promise<void> {
    clearInterval(this.#beat);
    this.#breakConnections('This node is stopping.');
    await this.#nats.close();
  }

  #subjectOf(gatewayId: string): string {
    return `${this.#prefix}.gateway.${gatewayId}`;
  }

  #breakConnections(cause: string): void {
    for (const connection of this.#connections.values()) connection.break(cause);
  }

  #addConnection(node: string, id: string, dialled: boolean): ClusterConnection {
    const kind = dialled ? Kind.fromDialler : Kind.toDialler;
    const connection = new ClusterConnection({
      dialled,
      room: () => this.#nats.maxPayload - HEADER_BYTES,
      send: (sequence, message, isContinued) =>
        this.#send(isContinued ? kind | CONTINUED : kind, node, id, sequence, message),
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
    const message = Buffer.allocUnsafe(HEADER_BYTES + packets.length);
    message.writeUInt8(kind, 0);
    message.write(this.#node + connectionId, 1, 'hex');
    message.writeUIntBE(sequence, 17, 6);
    message.set(packets, HEADER_BYTES);
    this.#nats.publish(`${this.#prefix}.node.${node}`, message);
  }

  #receive(data: Uint8Array): void {
    if (data.length < HEADER_BYTES) return;
    const message = Buffer.from(data);
    const kind = message.readUInt8(0) & ~CONTINUED;
    const isContinued = kind !== message.readUInt8(0);
    const [node, id] = [message.toString('hex', 1, 9), message.toString('hex', 9, 17)];
    const sequence = message.readUIntBE(17, 6);
    if (kind === Kind.reset) return this.#connections.get(id)?.break('The other node gave it up.');
    const isNew = kind === Kind.fromDialler && sequence === 0;
    const connection =
      this.#connections.get(id) ?? (isNew ? this.#addConnection(node, id, false) : undefined);
    if (connection) connection.receive(sequence, message.subarray(HEADER_BYTES), isContinued);
    else this.#send(Kind.reset, node, id);
  }
}
