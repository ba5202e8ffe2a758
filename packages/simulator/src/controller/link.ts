import type { Address } from '../address.ts';
import type {
  CentralEnd,
  Peripheral,
  PeripheralEnd,
  Phy,
  Proposal,
  ProposalOutcome,
  Signals,
} from '../air.ts';
import { u16 } from '../bytes.ts';
import { aclPackets, HciEvent, Status } from '../hci.ts';
import { Fifo } from '../queues.ts';
import type { HostPort } from './host-port.ts';
import { LinkControl, type LinkParameters } from './link-control.ts';
import { longestPayload } from './packet-time.ts';
import type { Exchange, ScheduledLink } from './scheduler.ts';
import type { Settings } from './settings.ts';

const MAX_BACKLOG = 250_000;
const ACL_HEADER_BYTES = 5;
const UNPACED_PACKETS_PER_TURN = 256;
/** A link on which nothing is heard in this many connection events has failed to be established. */
const ESTABLISHMENT_EVENTS = 6;

export interface LinkOwner {
  readonly port: HostPort;
  readonly settings: Settings;
  readonly signals: Signals;
  reportViolation(message: string): void;
  linkClosed(link: Link): void;
}

/** One connection: the packets that wait each way, and the connection events that move them. */
export class Link implements CentralEnd, ScheduledLink {
  readonly handle: number;
  readonly peripheral: Peripheral;
  readonly centralAddress: Address;
  readonly control: LinkControl;
  readonly #owner: LinkOwner;
  #peer: PeripheralEnd | undefined;
  #encrypted = false;
  #closed = false;
  /** Why the link is to end, when the host or the device has asked for that. */
  #hostReason: number | undefined;
  #deviceReason: number | undefined;
  readonly #toDevice: Buffer[] = [];
  readonly #toHost = new Fifo<Buffer>();
  /** The bytes of the first packet each way that have crossed the air. */
  readonly #crossed: Exchange = { sent: 0, received: 0 };
  /** The device's packets that may go in this event. It cannot answer within the one that brought the question. */
  #ready = 0;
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
    this.control = new LinkControl(this, owner.port, owner.settings, parameters);
  }

  get interval(): number {
    return this.control.parameters.interval;
  }

  get eventLength(): number {
    return (!this.#owner.settings.ignoreEventLength && this.control.parameters.eventLength) || Infinity;
  }

  get dataLength(): number {
    return longestPayload(this.control.sending, this.phy);
  }

  get phy(): Phy {
    return this.control.phy;
  }

  get encrypted(): boolean {
    return this.#encrypted;
  }

  get backlog(): number {
    return this.#toHost.length;
  }

  get buffersHeld(): number {
    return this.#toDevice.length;
  }

  get rssi(): number {
    return this.#owner.signals.get(this.peripheral) ?? this.#peer?.rssi() ?? 127;
  }

  get hasData(): boolean {
    if (!this.#reachablePeer()) return false;
    return this.#toDevice.length > 0 || (this.backlog > 0 && !this.#owner.port.congested);
  }

  get hasWork(): boolean {
    if (this.#hostReason !== undefined || this.hasData) return true;
    if (!this.#reachablePeer()) return false;
    return this.control.busy || (this.backlog === 0 && this.#deviceReason !== undefined);
  }

  establish(): void {
    this.#peer = this.peripheral.accept(this);
    if (this.#peer) return this.#peer.opened();
    const { pacing, pacedByAirTime } = this.#owner.settings;
    const delay = pacing || pacedByAirTime ? ESTABLISHMENT_EVENTS * this.interval : 1;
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

  propose(proposal: Proposal, answer: (outcome: ProposalOutcome) => void): void {
    this.control.propose(proposal, answer);
  }

  encrypt(random: Buffer, diversifier: number, key: Buffer): number {
    const { port } = this.#owner;
    return this.control.begin((peer) => {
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
    if (this.#isInRange()) {
      clearTimeout(this.#supervisionTimer);
      this.#supervisionTimer = undefined;
    } else if (!this.#closed) {
      const { supervisionTimeout } = this.control.parameters;
      this.#supervisionTimer ??= setTimeout(() => this.close(Status.connectionTimeout), supervisionTimeout);
    }
    this.#owner.port.wake();
  }

  reportViolation(message: string): void {
    this.#owner.reportViolation(message);
  }

  /** Without a scheduler, moves what waits: now, or with `pacing` at the next connection event. */
  turn(): void {
    if (!this.hasWork) return;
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

  openEvent(): void {
    this.#ready = this.#owner.port.congested ? 0 : this.backlog;
    if (this.#reachablePeer()) this.control.countEvent();
  }

  nextExchange(): Exchange | undefined {
    if (!this.#reachablePeer()) return undefined;
    const left = (packet: Buffer | undefined, crossed: number): number =>
      packet ? packet.length - ACL_HEADER_BYTES - crossed : 0;
    const [outgoing, incoming] = [this.#toDevice[0], this.#ready > 0 ? this.#toHost.first : undefined];
    if (!outgoing && !incoming) return undefined;
    return {
      sent: Math.min(left(outgoing, this.#crossed.sent), this.dataLength),
      received: Math.min(left(incoming, this.#crossed.received), this.control.receiving.octets),
    };
  }

  completeExchange({ sent, received }: Exchange): boolean {
    const peer = this.#reachablePeer();
    if (!peer) return false;
    const crossed = this.#crossed;
    crossed.sent += sent;
    crossed.received += received;
    const isSent = this.#toDevice[0]?.length === ACL_HEADER_BYTES + crossed.sent;
    const isReceived = this.#toHost.first?.length === ACL_HEADER_BYTES + crossed.received;
    if (isSent) crossed.sent = 0;
    if (isReceived) [crossed.received, this.#ready] = [0, this.#ready - 1];
    this.#transmit(Number(isSent), peer);
    this.#deliver(Number(isReceived));
    return isSent;
  }

  closeEvent(): void {
    const peer = this.#reachablePeer();
    if (peer) for (const procedure of this.control.takeDue()) if (!this.#closed) procedure(peer);
    const reason = this.#hostReason ?? (peer && this.backlog === 0 ? this.#deviceReason : undefined);
    if (reason !== undefined) this.close(reason);
  }

  #isInRange(): boolean {
    return this.#peer?.conditions.inRange === true && this.#owner.signals.get(this.peripheral) !== null;
  }

  #reachablePeer(): PeripheralEnd | undefined {
    return this.#isInRange() && !this.#peer?.conditions.stalled ? this.#peer : undefined;
  }

  #connectionEvent(limit: number, paced: boolean): void {
    const peer = this.#reachablePeer();
    if (peer) {
      const ready = paced ? Math.min(limit, this.backlog) : limit;
      this.#transmit(limit, peer);
      if (!this.#owner.port.congested) this.#deliver(ready);
    }
    this.closeEvent();
  }

  #transmit(count: number, peer: PeripheralEnd): void {
    const sent = this.#toDevice.splice(0, count);
    if (sent.length > 0)
      this.#owner.port.event(HciEvent.completedPackets, 1, u16(this.handle), u16(sent.length));
    for (const packet of sent) if (!this.#closed) this.#reassemble(packet, peer);
  }

  #deliver(count: number): void {
    if (!this.#closed) for (const packet of this.#toHost.take(count)) this.#owner.port.send(packet);
  }

  #reassemble(packet: Buffer, peer: PeripheralEnd): void {
    const continues = ((packet.readUInt16LE(1) >> 12) & 3) === 1;
    const before = this.#partialFrame;
    this.#partialFrame = undefined;
    if (continues && !before) return this.reportViolation('An ACL fragment continues no L2CAP frame');
    if (!continues && before) this.reportViolation('An L2CAP frame began before the last was complete');
    const fragment = packet.subarray(ACL_HEADER_BYTES);
    const frame = continues && before ? Buffer.concat([before, fragment]) : fragment;
    const size = frame.length < 4 ? Infinity : 4 + frame.readUInt16LE(0);
    if (frame.length < size) this.#partialFrame = frame;
    else if (frame.length > size) this.reportViolation('An L2CAP frame is longer than its header says');
    else peer.receive(frame.readUInt16LE(2), frame.subarray(4));
  }
}
