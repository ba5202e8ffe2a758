import { withDeadline, forHub, type Operations, type AuditLog } from '@gattway/accounts';
import { formatDevices } from '@gattway/accounts/notation';
import type { ClientSocket, Gateway, GrantStore, Logger } from '@gattway/gateway';
import { codecFor, GattwayError, validate } from '@gattway/protocol';
import { redial } from '../dialling/redial.ts';
import { answer, dispatch, type Handlers, type Opening } from '../relay/calls.ts';
import type { Stream } from '../relay/stream.ts';
import {
  CLIENT,
  clientOpening,
  GATEWAY_CALLS,
  type CallHub,
  type ClientOpening,
} from '../relay/uplink-protocol.ts';
import { AuditOutbox } from './audit-outbox.ts';
import { Connection } from './connection.ts';
import { dialHub } from './dial.ts';
import { HubAuthority } from './hub-authority.ts';
import { Lease } from './lease.ts';
import type { CheckedUplinkOptions } from './options.ts';

const LAST_EVENTS_MS = 2000;

export interface UplinkParts {
  gateway: Gateway;
  /** What the hub may ask of the gateway, already limited to the hub's tenants and devices. */
  operations: Operations;
  audit: AuditLog;
  log: Logger;
}

/** Keeps a gateway joined to a hub, and serves the clients that the hub sends. */
export class Uplink {
  readonly outbox: AuditOutbox;
  /** The hub keeps its tenants' grants, so that it can list and delete them while the gateway is away. */
  readonly grants: GrantStore = {
    list: (owner) => this.#call('listGrants', { owner: forHub(owner) }),
    save: async (owner, grant) => void (await this.#call('saveGrant', { owner: forHub(owner), grant })),
    remove: async (owner, address) =>
      void (await this.#call('removeGrant', { owner: forHub(owner), address })),
  };
  isOnline = false;
  readonly #hub: CheckedUplinkOptions;
  readonly #parts: UplinkParts;
  readonly #authority: HubAuthority;
  readonly #handlers: Handlers<typeof GATEWAY_CALLS>;
  readonly #stop = new AbortController();
  #running: Promise<void> | undefined;
  #connection: Connection | undefined;
  #lease: Lease | undefined;

  constructor(hub: CheckedUplinkOptions, parts: UplinkParts) {
    const { gateway, operations, audit } = parts;
    const { cap } = hub;
    const call: CallHub = (method, params) => this.#call(method, params);
    this.#hub = hub;
    this.#parts = parts;
    this.outbox = new AuditOutbox(call, this.#stop.signal);
    this.#authority = new HubAuthority({
      gateway,
      call,
      cap,
      outbox: this.outbox,
      record: (event) => audit.record(event),
      onUnwatched: () => this.#lease?.request(false),
    });
    this.#handlers = {
      ...operations,
      sessions: async (params) => (await operations.sessions(params)).map(forHub),
      links: async (params) => (await operations.links(params)).map(forHub),
      changed: async () => {
        this.#lease?.request(true);
        return null;
      },
    };
  }

  start(): void {
    this.#running ??= redial({
      join: (onJoined) => this.#join(onJoined),
      onDown: (level, cause) =>
        this.#parts.log[level](
          { hub: this.#hub.url.host, cause },
          'The uplink is down, and will be dialled again',
        ),
      signal: this.#stop.signal,
    });
  }

  /** Call this after the gateway has closed, so that its last messages and audit events still go out. */
  async close(): Promise<void> {
    if (this.isOnline)
      await withDeadline(this.outbox.sent(), LAST_EVENTS_MS, 'Sending').catch(() => undefined);
    this.#stop.abort();
    await this.#connection?.close();
    await this.#running;
  }

  readonly #call: CallHub = async (method, params) => {
    if (!this.#connection) throw new GattwayError('GatewayOffline', 'The uplink to the hub is down.');
    return this.#connection.call(method, params);
  };

  /** Resolves with the reason why the connection ended. */
  async #join(onJoined: () => void): Promise<Error> {
    const { socket, name, leaseMs } = await dialHub(this.#hub, this.#stop.signal);
    this.#authority.gatewayName = name;
    const connection = new Connection(socket, (stream, opening) => this.#accept(stream, opening));
    const lease = new Lease(
      leaseMs,
      (all) => this.#authority.sync(all),
      () => connection.drop(new Error('The hub did not renew the lease.')),
    );
    [this.#connection, this.#lease] = [connection, lease];
    try {
      // What was revoked while the uplink was down takes effect before any client is served again.
      await lease.begin();
      await this.#authority.grantsReloaded();
      await connection.call('ready', {});
      this.isOnline = true;
      const devices = formatDevices(this.#hub.cap[0] ?? 'all');
      this.#parts.log.info({ hub: this.#hub.url.host, gateway: name, devices }, 'Joined the hub');
      onJoined();
    } catch (error) {
      connection.drop(error as Error);
    }
    const cause = await connection.ended;
    lease.end();
    this.isOnline = false;
    this.#connection = this.#lease = undefined;
    return cause;
  }

  #accept(stream: Stream, opening: Opening): void {
    if (opening.method === CLIENT) void this.#admit(stream, validate(clientOpening, opening.params));
    else void answer(stream, dispatch(GATEWAY_CALLS, this.#handlers, opening), this.#parts.log);
  }

  async #admit(
    stream: Stream,
    { warrant: signed, origin, subprotocol, hello }: ClientOpening,
  ): Promise<void> {
    const authority = this.#authority;
    const codec = codecFor(subprotocol);
    const claims = authority.claimsOf(signed);
    await this.#parts.gateway.admit({
      socket: answeringCloses(stream),
      codec,
      hello,
      origin,
      claims,
      authority,
    });
    authority.watch(signed);
  }
}

/** A gateway expects its socket to answer a close, as a WebSocket does. */
function answeringCloses(stream: Stream): ClientSocket {
  return {
    get bufferedAmount() {
      return stream.bufferedAmount;
    },
    send: (frame) => stream.send(frame),
    close: (code) => stream.close(code),
    pause: () => stream.pause(),
    resume: () => stream.resume(),
    listen: (listener) =>
      stream.listen({
        frame: (frame) => listener.frame(frame),
        closed(code) {
          stream.close(code);
          listener.closed(code);
        },
      }),
  };
}
