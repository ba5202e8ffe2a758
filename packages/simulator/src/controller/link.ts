import type { Address } from '../address.ts';
import type { CentralEnd, Peripheral, PeripheralEnd } from '../air.ts';
import { pack, u16 } from '../bytes.ts';
import { aclPackets, HciEvent, LeEvent, Status } from '../hci.ts';
import { Fifo } from '../queues.ts';
import type { HostPort } from './host-port.ts';
import type { Settings } from './settings.ts';

const MAX_BACKLOG = 250_000;
const MAX_PROCEDURES = 8;
const UNPACED_PACKETS_PER_TURN = 256;
/** A link on which nothing is heard in this many connection events has failed to be established. */
const ESTABLISHMENT_EVENTS = 6;

/** Times are in milliseconds. */
export interface LinkParameters {
  interval: number;
  latency: number;
  supervisionTimeout: number;
}

export interface LinkOwner {
  readonly port: HostPort;
  readonly settings: Settings;
  reportViolation(message: string): void;
  linkClosed(link: Link): void;
}

/** One connection: the packets that wait each way, and the connection events that move them. */
export class Link implements CentralEnd {
  readonly handle: number;
  readonly peripheral: Peripheral;
  readonly centralAddress: Address;
  readonly #owner: LinkOwner;
  #parameters: LinkParameters;
  #peer: PeripheralEnd | undefined;
  #encrypted = false;
  #closed = false;
  /** Why the link is to end, when the host or the device has asked for that. */
  #hostReason: number | undefined;
  #deviceReason: number | undefined;
  readonly #toDevice: Buffer[] = [];
  readonly #toHost = new Fifo<Buffer>();
  /** Link-layer procedures, which complete at the next connection event. */
  readonly #procedures: ((peer: PeripheralEnd) => void)[] = [];
  #partialFrame: Buffer | undefined;
  #lastEvent = performance.now();
  #eventTimer: NodeJS.Timeout | undefined;
  #supervisionTimer: NodeJS.Timeout | undefined;

  constructor(
    owner: LinkOwner,
    handle: number,
    peripheral: Peripheral,
    centralAddress: Address,
    parameters: LinkParameters,
  ) {
    this.#owner = owner;
    this.handle = handle;
    this.peripheral = peripheral;
    this.centralAddress = centralAddress;
    this.#parameters = this.#grant(parameters);
  }

  get interval(): number {
    return this.#parameters.interval;
  }

  get backlog(): number {
    return this.#toHost.length;
  }

  get buffersHeld(): number {
    return this.#toDevice.length;
  }

  get rssi(): number {
    return this.#peer?.rssi() ?? 127;
  }

  get encodedParameters(): Buffer {
    const { interval, latency, supervisionTimeout } = this.#parameters;
    return pack(u16(Math.round(interval / 1.25)), u16(latency), u16(supervisionTimeout / 10));
  }

  establish(): void {
    this.#peer = this.peripheral.accept(this);
    if (this.#peer) return this.#peer.opened();
    const delay = this.#owner.settings.pacing ? ESTABLISHMENT_EVENTS * this.interval : 1;
    this.#supervisionTimer = setTimeout(() => this.close(Status.notEstablished), delay);
  }

  /** Takes an ACL packet from the host, which holds a buffer until it has gone out. */
  enqueue(packet: Buffer): void {
    this.#toDevice.push(packet);
  }

  send(channel: number, pdu: Buffer): boolean {
    if (this.#closed || this.backlog >= MAX_BACKLOG) return false;
    for (const packet of aclPackets(this.handle, channel, pdu, this.#owner.settings.aclLength)) {
      this.#toHost.push(packet);
    }
    this.#owner.port.wake();
    return true;
  }

  /** Returns the status for the command that asked for it, as do the procedures below. */
  begin(procedure: (peer: PeripheralEnd) => void): number {
    if (this.#procedures.length >= MAX_PROCEDURES) return Status.disallowed;
    this.#procedures.push(procedure);
    return Status.success;
  }

  update(parameters: LinkParameters): number {
    return this.begin(() => {
      this.#parameters = this.#grant(parameters);
      this.#owner.port.leEvent(LeEvent.connectionUpdate, 0, u16(this.handle), this.encodedParameters);
    });
  }

  encrypt(random: Buffer, diversifier: number, key: Buffer): number {
    const { port } = this.#owner;
    return this.begin((peer) => {
      peer.requestKey(random, diversifier, (peerKey, done) => {
        if (peerKey && !peerKey.equals(key)) return this.close(Status.micFailure);
        if (!peerKey && this.#encrypted) return this.close(Status.keyMissing);
        if (!peerKey) port.event(HciEvent.encryptionChange, Status.keyMissing, u16(this.handle), 0);
        else if (this.#encrypted) port.event(HciEvent.keyRefresh, Status.success, u16(this.handle));
        else port.event(HciEvent.encryptionChange, Status.success, u16(this.handle), 1);
        this.#encrypted = Boolean(peerKey);
        done();
      });
    });
  }

  disconnect(): number {
    if (this.#hostReason !== undefined) return Status.disallowed;
    this.#hostReason = Status.localTerminated;
    return Status.success;
  }

  terminate(reason: number): void {
    this.#deviceReason = reason;
    this.#owner.port.wake();
  }

  /** Without a reason the host is not told, as after a reset. */
  close(reason?: number): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#eventTimer);
    clearTimeout(this.#supervisionTimer);
    if (reason !== undefined) {
      this.#owner.port.event(HciEvent.disconnectionComplete, Status.success, u16(this.handle), reason);
    }
    this.#owner.linkClosed(this);
    this.#peer?.closed();
  }

  conditionsChanged(): void {
    if (this.#peer?.conditions.inRange) {
      clearTimeout(this.#supervisionTimer);
      this.#supervisionTimer = undefined;
    } else if (!this.#closed) {
      const { supervisionTimeout } = this.#parameters;
      this.#supervisionTimer ??= setTimeout(() => this.close(Status.connectionTimeout), supervisionTimeout);
    }
    this.#owner.port.wake();
  }

  reportViolation(message: string): void {
    this.#owner.reportViolation(message);
  }

  /** Moves what waits: now, or when paced at the next connection event. */
  turn(): void {
    if (!this.#hasWork()) return;
    const { pacing } = this.#owner.settings;
    if (!pacing) return this.#connectionEvent(UNPACED_PACKETS_PER_TURN, false);
    if (this.#eventTimer) return;
    const now = performance.now();
    this.#lastEvent += Math.max(1, Math.ceil((now - this.#lastEvent) / this.interval)) * this.interval;
    this.#eventTimer = setTimeout(() => {
      this.#eventTimer = undefined;
      this.#connectionEvent(pacing.packetsPerEvent, true);
      this.#owner.port.wake();
    }, this.#lastEvent - now);
  }

  #grant(parameters: LinkParameters): LinkParameters {
    return { ...parameters, interval: this.#owner.settings.pacing?.interval ?? parameters.interval };
  }

  #reachablePeer(): PeripheralEnd | undefined {
    return this.#peer?.conditions.inRange && !this.#peer.conditions.stalled ? this.#peer : undefined;
  }

  #hasWork(): boolean {
    if (this.#hostReason !== undefined) return true;
    if (!this.#reachablePeer()) return false;
    if (this.#toDevice.length > 0 || this.#procedures.length > 0) return true;
    return this.backlog > 0 ? !this.#owner.port.congested : this.#deviceReason !== undefined;
  }

  #connectionEvent(limit: number, paced: boolean): void {
    const { port } = this.#owner;
    const peer = this.#reachablePeer();
    if (peer) {
      // A real device cannot answer within the event that brought the question.
      const ready = paced ? Math.min(limit, this.backlog) : limit;
      const sent = this.#toDevice.splice(0, limit);
      if (sent.length > 0) port.event(HciEvent.completedPackets, 1, u16(this.handle), u16(sent.length));
      for (const packet of sent) if (!this.#closed) this.#reassemble(packet, peer);
      if (this.#closed) return;
      if (!port.congested) for (const packet of this.#toHost.take(ready)) port.send(packet);
      for (const procedure of this.#procedures.splice(0)) if (!this.#closed) procedure(peer);
    }
    const reason = this.#hostReason ?? (peer && this.backlog === 0 ? this.#deviceReason : undefined);
    if (reason !== undefined) this.close(reason);
  }

  #reassemble(packet: Buffer, peer: PeripheralEnd): void {
    const continues = ((packet.readUInt16LE(1) >> 12) & 3) === 1;
    const before = this.#partialFrame;
    this.#partialFrame = undefined;
    if (continues && !before) return this.reportViolation('An ACL fragment continues no L2CAP frame');
    if (!continues && before) this.reportViolation('An L2CAP frame began before the last was complete');
    const fragment = packet.subarray(5);
    const frame = continues && before ? Buffer.concat([before, fragment]) : fragment;
    const size = frame.length < 4 ? Infinity : 4 + frame.readUInt16LE(0);
    if (frame.length < size) this.#partialFrame = frame;
    else if (frame.length > size) this.reportViolation('An L2CAP frame is longer than its header says');
    else peer.receive(frame.readUInt16LE(2), frame.subarray(4));
  }
}
