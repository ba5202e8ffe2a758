import type { Codec, Frame, GattwayError, Params, RequestId } from '@gattway/protocol';
import type { BondOwner, DeviceAddress } from '@gattway/radio/interface';
import type { Claims } from './claims.ts';

// What the gateway is handed by whoever embeds it.

/** A WebSocket, or anything that carries frames in order like one. */
export interface ClientSocket {
  /** Bytes accepted by `send` and still waiting for the peer. */
  readonly bufferedAmount: number;
  /** Never throws. */
  send(frame: Frame): void;
  /** Sends what is queued, then closes. The socket reports `closed` within a deadline, answered or not. */
  close(code: number): void;
  /** Called once. What happened since the hello, a close included, is reported first. */
  listen(listener: SocketListener): void;
  /** Holds back a client that sends faster than it is served. A bounded number of frames may still arrive. */
  pause?(): void;
  resume?(): void;
}

export interface SocketListener {
  frame(frame: Frame): void;
  /** `code` is the one that the peer sent, or `CloseCode.abnormal`. */
  closed(code: number): void;
}

/** A client whose first message has been read, and whose token has been verified. */
export interface Admission {
  socket: ClientSocket;
  codec: Codec;
  hello: { id: RequestId; params: Omit<Params<'session.hello'>, 'token'> };
  /** The page's origin, be it from the Origin header or an extension's hello. '' for a client that is no browser. */
  origin: string;
  claims: Claims;
  authority: Authority;
}

/** Whoever verifies a client's token: this machine's own store, or a hub. */
export interface Authority {
  /** What a hub calls this gateway. */
  readonly gatewayName?: string;
  /** Checks a token given on a live session. Rejects with a `GattwayError`, and settles within a deadline. */
  verify(token: string, origin: string): Promise<Claims>;
  /** The operator's label for a device. */
  labelOf(address: string): string | undefined;
  /** Must not throw or wait. */
  audit(event: AuditEvent): void;
}

export interface AuditEvent {
  at: number;
  action: 'grant' | 'forget' | 'connect' | 'disconnect' | 'write';
  tenantId: string;
  tenantName: string;
  tokenId: string;
  subject?: string;
  origin: string;
  session: string;
  address: string;
  deviceName?: string;
  /** For writes: the attribute's UUID. */
  attribute?: string;
  /** How many writes, or repeats of another action, this one event stands for. */
  count?: number;
  /** For a disconnection: why it came about, as a sentence. */
  cause?: string;
}

export interface GrantOwner {
  tenantId: string;
  origin: string;
  /**
   * `subject:` and the token's subject, or `browser:` and a hash of the id that the browser keeps. `extension:`
   * comes first if an extension acts for the site.
   */
  user: string;
}

/** What rules are matched against. */
export interface DeviceIdentity extends DeviceAddress {
  name?: string;
  services: string[];
  companies: number[];
}

export interface Grant {
  /** As heard when it was chosen, so that rules can be checked while it is silent. */
  device: DeviceIdentity;
  /** Left out for every service. */
  services?: string[];
  companies: number[];
}

/** A grant is keyed by its owner and `device.address`. Every call settles within a deadline. */
export interface GrantStore {
  list(owner: GrantOwner): Promise<Grant[]>;
  save(owner: GrantOwner, grant: Grant): Promise<void>;
  remove(owner: GrantOwner, address: string): Promise<void>;
}

/** Who made each of BlueZ's bonds, by the device's address. Every call settles within a deadline. */
export interface BondStore {
  list(): Promise<Map<string, BondOwner>>;
  save(address: string, owner: BondOwner): Promise<void>;
  remove(address: string): Promise<void>;
}

/** The part of pino's logger that is used. */
export interface Logger {
  debug(details: object, message: string): void;
  info(details: object, message: string): void;
  warn(details: object, message: string): void;
  error(details: object, message: string): void;
}

/** A client session, as its authority and the operator see it. */
export interface SessionHandle {
  readonly id: string;
  readonly authority: Authority;
  readonly claims: Claims;
  readonly origin: string;
  readonly startedAt: number;
  /** False while it waits to be resumed. */
  readonly attached: boolean;
  /** Addresses of the devices it is connected to. */
  readonly addresses: string[];
  /** Applies changed rules, exemptions or quotas at once. */
  updateClaims(claims: Claims): void;
  /** Ends it for good, and tells the client why. */
  end(error: GattwayError): void;
}
