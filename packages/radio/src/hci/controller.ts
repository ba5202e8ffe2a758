import type { Duplex } from 'node:stream';
import { messageOf } from '../errors.ts';
import type { DeviceAddress } from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { HciCommands } from '../noble/internals.ts';
import { NobleSeam } from '../noble/seam.ts';
import { isSameAddress } from '../private-address.ts';
import type { Settings } from '../options.ts';
import { deferred } from '../waiting.ts';
import { AclBuffers } from './acl-buffers.ts';
import { completedPackets } from './ahead.ts';
import { Capabilities } from './capabilities.ts';
import { addressBytes, EventCode, LeEventCode, Opcode, ReportType, Status } from './codes.ts';
import { CommandQueue, type Reply } from './command-queue.ts';
import { type AdvertisingReport, ExtendedReports } from './extended-reports.ts';
import { FragileDevices } from './fragile-devices.ts';
import { commandPacket, H4Reader, PacketType } from './h4.ts';

const NO_ADDRESS = '00:00:00:00:00:00';
const CONNECTION_EVENTS: number[] = [LeEventCode.connectionComplete, LeEventCode.enhancedConnectionComplete];

/** Where the handle is in each LE event that noble cannot parse. */
const HANDLE_OFFSETS: Record<number, number> = {
  [LeEventCode.parameterRequest]: 4,
  [LeEventCode.dataLengthChange]: 4,
  [LeEventCode.phyUpdateComplete]: 5,
};

/** What a link needs to hear beside noble's events. */
export interface LinkObserver {
  /** Once data has been lost, nothing that follows it is passed on. */
  readonly hasHole: boolean;
  heard(cid: number, frame: Buffer): void;
  lostData(): void;
  encryptionChanged(status: number): void;
  leEvent(code: number, parameters: Buffer): void;
}

/** One controller, from its reset until it is lost: the packets in and out, and their flow control. */
export class Controller {
  readonly settings: Settings;
  readonly noble = new NobleSeam((handle) => this.observers.get(handle)?.lostData());
  /** By handle. */
  readonly observers = new Map<number, LinkObserver>();
  readonly reports = new Listeners<AdvertisingReport>();
  readonly capabilities = new Capabilities();
  readonly fragile = new FragileDevices();
  readonly buffers: AclBuffers;
  /** What it scans under, and connects under unless it is told otherwise. */
  ownAddress: DeviceAddress = { address: NO_ADDRESS, addressType: 'public' };
  /** The one that it last accepted. */
  randomAddress: string | undefined;
  /** Why the controller is gone, once it is. */
  loss: string | undefined;

  readonly #stream: Duplex;
  readonly #commands: CommandQueue;
  readonly #reader = new H4Reader();
  readonly #extendedReports = new ExtendedReports();
  readonly #ending = deferred<string>();
  #up = false;
  #refusesRandomAddress = false;

  constructor(stream: Duplex, settings: Settings) {
    this.#stream = stream;
    this.settings = settings;
    this.buffers = new AclBuffers((packet, forRelay) => this.#write(packet, forRelay), 'isRelayed' in stream);
    this.#commands = new CommandQueue(
      (packet) => this.#write(packet),
      settings.deadlines.command,
      () => this.abandon('The controller does not answer.'),
    );
    this.noble.events.on('aclDataPkt', (handle, cid, frame) => this.observers.get(handle)?.heard(cid, frame));
    this.noble.events.on('leAdvertisingReport', (_status, type, address, addressType, data, rssi) => {
      this.reports.emit({
        device: { address, addressType },
        connectable: type === ReportType.connectable || type === ReportType.directed,
        scannable: type === ReportType.connectable || type === ReportType.scannable,
        isScanResponse: type === ReportType.scanResponse,
        data,
        rssi,
      });
    });
    stream.on('data', (chunk: Buffer) => this.#receive(chunk));
    stream.on('error', (error) => this.abandon(`The connection to the controller failed: ${error.message}.`));
    for (const event of ['end', 'close']) stream.on(event, () => this.abandon('The controller has gone.'));
  }

  /** Resolves with `loss`. */
  get lost(): Promise<string> {
    return this.#ending.promise;
  }

  get isStalled(): boolean {
    return this.#commands.isStalled;
  }

  /** Called when bring-up is over. From then on, stray bytes and an unasked reset mean that the controller is lost. */
  markReady(): void {
    this.#up = true;
  }

  /** Resolves with the controller's status, and never rejects. `amend` may change what noble has built. */
  async command(write: (hci: HciCommands) => void, amend?: (packet: Buffer) => void): Promise<number> {
    const packet = this.noble.build(write);
    amend?.(packet);
    return (await this.#commands.send(packet)).status;
  }

  /** For a command that noble cannot build, or whose return parameters are needed. Never rejects. */
  request(opcode: number, parameters?: Iterable<number>): Promise<Reply> {
    return this.#commands.send(commandPacket(opcode, parameters));
  }

  async setEventMasks(): Promise<void> {
    await this.command((hci) => hci.setEventMask());
    await this.request(Opcode.setLeEventMask, this.capabilities.leEventMask);
  }

  /** Sets again what a reset would have undone, since some controllers reset without a word. */
  async restoreSettings({ address, addressType } = this.ownAddress): Promise<void> {
    await this.setEventMasks();
    if (addressType === 'random') await this.setRandomAddress(address);
  }

  /** Resolves with whether it was accepted. It is disallowed while the controller scans or connects. */
  async setRandomAddress(address: string): Promise<boolean> {
    const { status } = await this.request(Opcode.setRandomAddress, addressBytes(address));
    if (status === Status.success) this.randomAddress = address;
    if (status !== Status.disallowed && !this.loss) this.#refusesRandomAddress = status !== Status.success;
    return status === Status.success;
  }

  /** Whether it can connect under this address, as far as is known. */
  canPresent(own: DeviceAddress): boolean {
    return (
      isSameAddress(own, this.ownAddress) || (own.addressType === 'random' && !this.#refusesRandomAddress)
    );
  }

  abandon(reason: string): void {
    if (this.loss) return;
    this.loss = reason;
    this.#commands.stop();
    this.#stream.destroy();
    this.#ending.resolve(reason);
  }

  #write(packet: Buffer | undefined, forRelay?: Buffer): void {
    if (this.loss) return;
    if (packet) this.settings.trace?.record(packet, 'sent');
    this.#stream.write(forRelay && packet ? Buffer.concat([forRelay, packet]) : (forRelay ?? packet));
  }

  #receive(chunk: Buffer): void {
    // What one chunk sets free leaves in one write.
    this.#stream.cork();
    try {
      this.buffers.holdDuring(() => {
        // Until the controller is up, an earlier host's packets may still come, whole or in part.
        const packets = this.#up
          ? this.#reader.read(chunk)
          : this.#reader.findAnswers(chunk, (opcode) => this.#commands.awaits(opcode));
        for (const packet of packets) this.#dispatch(packet);
      });
    } catch (error) {
      this.abandon(`The controller sent something other than HCI: ${messageOf(error)}.`);
    }
    this.#stream.uncork();
  }

  #dispatch(packet: Buffer): void {
    if (this.loss) return;
    this.settings.trace?.record(packet, 'received');
    try {
      if (packet[0] === PacketType.event) this.#onEvent(packet);
      else if (!this.observers.get(packet.readUInt16LE(1) & 0x0fff)?.hasHole) this.noble.receive(packet);
    } catch (error) {
      const { log } = this.settings;
      if (error instanceof RangeError) log.debug({ err: error }, 'Ignored a truncated HCI packet');
      else log.warn({ err: error }, 'Failed to handle an HCI packet');
    }
  }

  #onEvent(packet: Buffer): void {
    switch (packet[1]) {
      case EventCode.commandComplete:
        return this.#onCommandComplete(packet);
      case EventCode.commandStatus:
        return this.#commands.answer(packet.readUInt16LE(5), packet.readUInt8(4), packet.readUInt8(3));
      case EventCode.completedPackets:
        for (const [handle, count] of completedPackets(packet)) this.buffers.complete(handle, count);
        return;
      case EventCode.bufferOverflow:
        // The event does not say whose packet was dropped.
        for (const [handle, link] of this.observers) if (this.buffers.held(handle) > 0) link.lostData();
        return;
      case EventCode.hardwareError:
        return this.abandon('The controller reported a hardware error.');
      case EventCode.disconnectionComplete:
        // noble takes a failed disconnection for a finished one.
        if (packet[3] !== Status.success) return;
        this.#commands.linkEnded(packet.readUInt16LE(4));
        return this.noble.receive(packet);
      case EventCode.encryptionChange:
      case EventCode.keyRefresh:
        return this.#onEncryption(packet);
      case EventCode.le:
        return this.#onLeEvent(packet);
      default:
        this.noble.receive(packet);
    }
  }

  #onLeEvent(packet: Buffer): void {
    const code = packet.readUInt8(3);
    const offset = HANDLE_OFFSETS[code];
    if (offset) return this.observers.get(packet.readUInt16LE(offset))?.leEvent(code, packet.subarray(4));
    if (CONNECTION_EVENTS.includes(code)) this.#onConnectionComplete(packet);
    if (code !== LeEventCode.extendedAdvertisingReport) return this.noble.receive(packet);
    // Some controllers answer even a legacy scan with these.
    for (const report of this.#extendedReports.read(packet.subarray(4))) this.reports.emit(report);
  }

  #onConnectionComplete(packet: Buffer): void {
    this.#commands.tookEffect([
      Opcode.createConnection,
      Opcode.extendedCreateConnection,
      Opcode.cancelConnection,
    ]);
    if (packet[4] !== Status.success) return;
    // The end of the last link with this handle may have gone unheard.
    this.#commands.linkEnded(packet.readUInt16LE(5));
  }

  #onEncryption(packet: Buffer): void {
    const [status, handle] = [packet.readUInt8(3), packet.readUInt16LE(4)];
    const isOff = packet[1] === EventCode.encryptionChange && packet.readUInt8(6) === 0;
    this.#commands.tookEffect([Opcode.encrypt], handle);
    this.observers
      .get(handle)
      ?.encryptionChanged(isOff && status === Status.success ? Status.unspecified : status);
  }

  #onCommandComplete(packet: Buffer): void {
    const opcode = packet.readUInt16LE(4);
    if (opcode === Opcode.reset && this.#up && !this.#commands.awaits(opcode)) {
      return this.abandon('The controller has reset itself.');
    }
    this.#commands.answer(opcode, packet.readUInt8(3), packet[6] ?? Status.success, packet.subarray(7));
  }
}
