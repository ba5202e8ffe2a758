import { type Address, addressKey, encodeAddress } from '../address.ts';
import type { AdvertisingPackets, Peripheral, Signals } from '../air.ts';
import { hex, pack, u16 } from '../bytes.ts';
import { HciEvent, LeEvent, PacketType, RESET_OPCODE, Status } from '../hci.ts';
import type { AdvertisingEvents, Receiver } from './advertising-events.ts';
import { runCommand } from './commands.ts';
import { HostPort } from './host-port.ts';
import { Link, type LinkOwner } from './link.ts';
import { canHear, type Listening } from './listening.ts';
import { SHORTEST } from './packet-time.ts';
import { DEFAULT_TIMING, Scanner } from './scanner.ts';
import { Scheduler } from './scheduler.ts';
import type { Settings } from './settings.ts';
import type { Attempt, CommandForm, ControllerState } from './state.ts';

const FIRST_HANDLE = 0x40;

/** What all the controllers of a simulator have in common. */
export interface SharedAir {
  readonly peripherals: ReadonlySet<Peripheral>;
  readonly events: AdvertisingEvents;
  reportViolation(message: string): void;
}

/** What outlasts any one host. */
export interface Surroundings extends SharedAir {
  readonly settings: Settings;
  readonly signals: Signals;
  readonly scanning: Listening;
  readonly connecting: Listening;
  isSilent(): boolean;
}

/** An LE-only controller in the central role, for as long as one host is attached. */
export class Controller implements ControllerState, LinkOwner, Receiver {
  readonly port: HostPort;
  readonly settings: Settings;
  readonly signals: Signals;
  readonly scanner: Scanner;
  readonly links = new Map<number, Link>();
  readonly acceptList = new Set<string>();
  readonly #scheduler: Scheduler | undefined;
  form: CommandForm | undefined;
  randomAddress: Address | undefined;
  suggestedLength = SHORTEST;
  readonly #surroundings: Surroundings;
  readonly #events: AdvertisingEvents;
  #attempt: Attempt | undefined;
  /** After a hardware error, only Reset is heard. */
  #crashed = false;

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
    this.settings = surroundings.settings;
    this.#scheduler = this.settings.pacedByAirTime ? new Scheduler() : undefined;
    this.port = new HostPort({
      turn: (packets) => this.#turn(packets),
      framingLost: (message) => {
        this.reportViolation(message);
        this.crash(0);
      },
      closed: () => this.reset(),
    });
    this.signals = surroundings.signals;
    this.#events = surroundings.events;
    this.scanner = new Scanner(this.port, surroundings.scanning, this.acceptList, () =>
      this.#events.scanStarted(),
    );
    this.reset();
  }

  get attempt(): Attempt | undefined {
    return this.#attempt;
  }

  set attempt(attempt: Attempt | undefined) {
    this.#attempt = attempt;
    if (attempt) this.#surroundings.connecting.start(attempt.timing);
    else this.#surroundings.connecting.stop();
  }

  reset(): void {
    this.#crashed = false;
    this.attempt = undefined;
    this.form = undefined;
    this.randomAddress = undefined;
    this.suggestedLength = SHORTEST;
    this.acceptList.clear();
    this.scanner.stop();
    this.scanner.active = false;
    this.scanner.timing = DEFAULT_TIMING;
    this.#events.setListening(this, false);
    this.scanner.acceptListOnly = false;
    for (const link of this.links.values()) link.close();
    this.port.resetMasks();
  }

  crash(code: number): void {
    this.port.event(HciEvent.hardwareError, code);
    this.reset();
    this.#crashed = true;
  }

  reportViolation(message: string): void {
    this.#surroundings.reportViolation(message);
  }

  reportCancelled(): void {
    this.#reportConnection(Status.unknownConnection, Buffer.alloc(10), Buffer.alloc(6));
  }

  linkClosed(link: Link): void {
    this.links.delete(link.handle);
    this.#scheduler?.remove(link);
  }

  signalChanged(peripheral: Peripheral): void {
    for (const link of this.links.values()) if (link.peripheral === peripheral) link.conditionsChanged();
    this.#events.changed(peripheral);
  }

  advertisingChanged(): void {
    if (this.attempt) this.port.wake();
  }

  receive(peripheral: Peripheral, sent: AdvertisingPackets, time: number): void {
    const signal = this.signals.get(peripheral);
    if (signal === null) return;
    const packets = signal === undefined ? sent : { ...sent, rssi: signal };
    if (this.#events.keepsTime) this.#onAdvertising(peripheral, packets, time);
    else if (this.scanner.enabled) this.scanner.hear(peripheral.onAir, packets);
  }

  isLinkedTo(address: Address): boolean {
    const key = addressKey(address);
    return [...this.links.values()].some((link) => addressKey(link.peripheral.onAir) === key);
  }

  #turn(packets: Buffer[]): void {
    if (this.#surroundings.isSilent()) return this.port.discardOutput();
    // The one command credit returns with the answer, which the host cannot see before this turn ends.
    let hasCredit = true;
    for (const packet of packets) {
      if (packet[0] === PacketType.acl) {
        if (!this.#crashed) this.#takeData(packet);
        continue;
      }
      const opcode = packet.readUInt16LE(1);
      if (opcode !== RESET_OPCODE) {
        if (this.#crashed) continue;
        if (!hasCredit) this.reportViolation(`Command ${hex(opcode)} was sent without a command credit`);
        if (!hasCredit && this.settings.dropExcessCommands) continue;
      }
      hasCredit = false;
      runCommand(this, opcode, packet.subarray(4));
    }
    if (this.#scheduler) this.#scheduler.run();
    else for (const link of this.links.values()) link.turn();
    if (this.attempt && !this.#events.keepsTime) this.#connectAtOnce(this.attempt);
    this.#events.setListening(this, this.scanner.enabled || this.attempt !== undefined);
    this.scanner.turn();
  }

  #takeData(packet: Buffer): void {
    const { aclBuffers, aclLength } = this.settings;
    const link = this.links.get(packet.readUInt16LE(1) & 0xfff);
    // No violation: the news that the link has gone may still be on its way to the host.
    if (!link) return;
    let held = 0;
    for (const each of this.links.values()) held += each.buffersHeld;
    if (packet.length - 5 > aclLength) {
      this.reportViolation(`An ACL packet of ${packet.length - 5} bytes was lost: buffers hold ${aclLength}`);
    } else if (held >= aclBuffers) {
      this.reportViolation(`An ACL packet was lost: all ${aclBuffers} buffers were in use`);
      this.port.event(HciEvent.bufferOverflow, 1);
    } else {
      link.enqueue(packet);
    }
  }

  #onAdvertising(peripheral: Peripheral, packets: AdvertisingPackets, time: number): void {
    const { scanning, connecting } = this.#surroundings;
    if (this.#surroundings.isSilent()) return;
    const { attempt } = this;
    if (
      attempt &&
      connecting.covers(time, packets) &&
      this.#wants(attempt, peripheral) &&
      this.#isInvited(attempt, packets)
    ) {
      this.#connect(attempt, peripheral, packets);
    } else if (scanning.covers(time, packets)) this.scanner.hear(peripheral.onAir, packets);
  }

  #connectAtOnce(attempt: Attempt): void {
    for (const peripheral of this.#surroundings.peripherals) {
      const packets = this.#wants(attempt, peripheral) && peripheral.currentAdvertisement();
      if (packets && this.#isInvited(attempt, packets)) return this.#connect(attempt, peripheral, packets);
    }
  }

  #isInvited({ timing }: Attempt, packets: AdvertisingPackets): boolean {
    return packets.connectable && canHear(timing, this.form === 'extended', packets);
  }

  #wants({ target }: Attempt, peripheral: Peripheral): boolean {
    // Another controller may have answered the same advertising event first.
    if (peripheral.connected || this.signals.get(peripheral) === null) return false;
    const { onAir } = peripheral;
    const key = addressKey(onAir);
    return (target ? addressKey(target) === key : this.acceptList.has(key)) && !this.isLinkedTo(onAir);
  }

  #connect(
    { ownAddress, parameters }: Attempt,
    peripheral: Peripheral,
    { extendedOn }: AdvertisingPackets,
  ): void {
    this.attempt = undefined;
    // Real controllers reuse the lowest free handle, which hosts must cope with.
    let handle = FIRST_HANDLE;
    while (this.links.has(handle)) handle++;
    const link = new Link(this, handle, peripheral, ownAddress, parameters);
    link.control.phy = extendedOn ?? '1M';
    this.links.set(handle, link);
    this.#scheduler?.add(link);
    const centralRole = 0;
    const peer = pack(u16(handle), centralRole, encodeAddress(peripheral.onAir));
    this.#reportConnection(Status.success, peer, link.control.encodedParameters);
    link.establish();
  }

  /** An extended attempt ends in the enhanced event, if the host has unmasked it. */
  #reportConnection(status: number, peer: Buffer, parameters: Buffer): void {
    const [code, privateAddresses] =
      this.form === 'extended' && this.port.reports(LeEvent.enhancedConnectionComplete)
        ? [LeEvent.enhancedConnectionComplete, Buffer.alloc(12)]
        : [LeEvent.connectionComplete, Buffer.alloc(0)];
    const clockAccuracy = 0;
    this.port.leEvent(code, status, peer, privateAddresses, parameters, clockAccuracy);
  }
}
