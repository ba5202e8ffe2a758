import type { DeviceAddress } from '../interface.ts';
import type { RadioLog } from '../options.ts';
import { deferred, within } from '../waiting.ts';
import { describeStatus, LeEventCode, Opcode, Status, words } from './codes.ts';
import type { Controller, LinkObserver } from './controller.ts';
import { Suspects } from './fragile-devices.ts';
import { IntervalControl } from './interval-control.ts';
import { PacketFormat } from './packet-format.ts';
import { readParameters, type Timing } from './parameters.ts';
import { Cid, Receipts } from './receipts.ts';

export { Cid };

export interface ConnectionListener {
  frame(cid: number, data: Buffer): void;
  /** With any status but success, the link is not encrypted. */
  encryptionChanged(status: number): void;
  closed(reason: string, status: number): void;
}

/** ATT's notification, indication and confirmation. */
const VALUE_OPCODES = [0x1b, 0x1d, 0x1e];
const NO_RSSI = 127;
/** Far more fragments than callers can queue: only a device that asks without listening gets there. */
const MAX_BACKLOG = 65_536;

/** One LE connection, as HCI sees it. */
export class Connection implements LinkObserver {
  readonly handle: number;
  readonly ownAddress: DeviceAddress;
  /** The address on the air, which may be a private one. */
  readonly peer: DeviceAddress;
  /** Who the device is. It is `peer` unless a bond resolves that, or pairing on this link reveals more. */
  identity: DeviceAddress;
  readonly interval: IntervalControl;
  readonly format: PacketFormat;
  /** Set if the device has dropped the link when asked for something that it will not be asked for again. */
  hasProvedFragile = false;
  listener: ConnectionListener | undefined;
  hasHole = false;
  readonly #controller: Controller;
  readonly #onClosed: () => void;
  /** Why this side is ending the connection, once it is. */
  #ending: string | undefined;
  #open = true;
  readonly #suspects = new Suspects();
  readonly #receipts = new Receipts();
  readonly #closing = deferred();

  constructor(
    controller: Controller,
    handle: number,
    { own, peer }: { own: DeviceAddress; peer: DeviceAddress },
    timing: Timing,
    onClosed: () => void,
  ) {
    this.#controller = controller;
    this.handle = handle;
    this.ownAddress = own;
    this.peer = peer;
    this.identity = controller.settings.keys.identify(peer);
    const suspects = this.#suspects;
    this.interval = new IntervalControl({ controller, handle, address: peer.address, suspects }, timing);
    this.format = new PacketFormat(controller, handle, suspects);
    this.#onClosed = onClosed;
    controller.buffers.open(handle);
    controller.observers.set(handle, this);
  }

  get log(): RadioLog {
    return this.#controller.settings.log;
  }

  /** `onSent` is called when the controller has sent the whole frame, and never if the link ends first. */
  send(cid: number, data: Buffer, onSent?: () => void): void {
    const { noble, buffers } = this.#controller;
    noble.fragment(this.handle, cid, data, (fragments) => {
      if (!this.#open || this.#ending) return;
      this.#receipts.sent(cid, data, buffers.enqueue(this.handle, fragments, onSent));
      this.#noteTraffic(cid, data);
      if (buffers.backlog(this.handle) > MAX_BACKLOG) this.disconnect('The device takes no data.');
    });
  }

  heard(cid: number, frame: Buffer): void {
    this.#receipts.heard(cid, frame);
    this.#suspects.heardDevice();
    this.#noteTraffic(cid, frame);
  }

  #noteTraffic(cid: number, frame: Buffer): void {
    if (cid === Cid.att && VALUE_OPCODES.includes(frame[0] ?? 0)) this.interval.noteValue();
    else if (cid !== Cid.signalling) this.interval.noteWork();
  }

  /** Core Vol 4, Part E, 7.7.65.6, 7.7.65.7 and 7.7.65.12. */
  leEvent(code: number, parameters: Buffer): void {
    if (code === LeEventCode.parameterRequest) this.interval.answer(readParameters(parameters.subarray(2)));
    else if (code === LeEventCode.dataLengthChange) this.format.dataLengthChanged(parameters.readUInt16LE(2));
    else this.format.phyUpdated(parameters.readUInt8(0), parameters.readUInt8(3));
  }

  lostData(): void {
    this.hasHole = true;
    this.disconnect('Data was lost between the gateway and the device.');
  }

  /** Called at a steady pace. The link is dropped after `limit` calls through which it has sent nothing. */
  checkFlow(limit: number): void {
    const { noble, buffers, settings } = this.#controller;
    const { reclaimed, stalledFor, wantsProbe, starvesOthers } = buffers.check(this.handle);
    if (reclaimed > 0) {
      const details = { address: this.peer.address, packets: reclaimed };
      settings.log.warn(
        details,
        'The controller never reported some packets as sent, but the device has answered since',
      );
    }
    if (stalledFor >= limit || starvesOthers) this.disconnect('The device takes no data.');
    else if (wantsProbe) {
      noble.fragment(this.handle, Cid.signalling, this.#receipts.nextProbe(), (fragments) => {
        if (this.#open && !this.#ending) this.#receipts.probed(buffers.probe(this.handle, fragments));
      });
    }
  }

  /** Asks whether the controller has let go of the link without our hearing of it. */
  async isUnknown(): Promise<boolean> {
    return (await this.readRssi()).status === Status.unknownConnection;
  }

  /** `rssi` is in dBm, and missing if the controller cannot tell. */
  async readRssi(): Promise<{ status: number; rssi?: number }> {
    if (!this.#open) return { status: Status.unknownConnection };
    const { status, returned } = await this.#controller.request(Opcode.readRssi, words(this.handle));
    const rssi = status === Status.success && returned.length >= 3 ? returned.readInt8(2) : NO_RSSI;
    return rssi === NO_RSSI ? { status } : { status, rssi };
  }

  encrypt(key: Buffer, rand: Buffer, ediv: number): void {
    void this.#controller
      .command((hci) => hci.startLeEncryption(this.handle, rand, Buffer.of(ediv & 0xff, ediv >> 8), key))
      .then((status) => status !== Status.success && this.encryptionChanged(status));
  }

  encryptionChanged(status: number): void {
    this.listener?.encryptionChanged(status);
  }

  disconnect(reason: string): void {
    if (!this.#open || this.#ending) return;
    this.#ending = reason;
    this.interval.close();
    void this.#tearDown();
  }

  async #tearDown(): Promise<void> {
    const controller = this.#controller;
    const { command } = controller.settings.deadlines;
    const ask = async (): Promise<void> => {
      const status = await controller.command((hci) => hci.disconnect(this.handle));
      if (status === Status.unknownConnection) this.close(status);
    };
    await ask();
    // A device that is out of reach keeps the link until the supervision time-out, but no longer.
    const step = command / 5;
    for (let left = this.interval.supervisionMs + command; left > 0 && this.#open; left -= step) {
      await within(step, this.#closing.promise);
      if (this.#open && (await this.isUnknown())) this.close(Status.unknownConnection);
    }
    // Not every controller can read the RSSI, and so tell that way.
    if (this.#open) await ask();
    if (this.#open) controller.abandon('The controller does not let go of a link.');
  }

  /** The controller has let go of the link, or is lost itself. */
  close(status: number): void {
    if (!this.#open) return;
    this.#open = false;
    this.#closing.resolve();
    this.interval.close();
    if (!this.#ending) this.#blameProcedures(status);
    this.#controller.observers.delete(this.handle);
    this.#controller.noble.forgetFragments(this.handle);
    this.#controller.buffers.close(this.handle);
    this.#onClosed();
    const cause =
      status === Status.lost ? 'The radio was lost.' : `The link ended (${describeStatus(status)}).`;
    this.listener?.closed(this.#ending ?? cause, status);
  }

  #blameProcedures(status: number): void {
    const { fragile, settings } = this.#controller;
    const { address } = this.peer;
    const procedures = this.#suspects.blame(status, this.interval.supervisionMs + settings.deadlines.turn);
    if (procedures.length === 0) return;
    for (const procedure of procedures) fragile.add(address, procedure);
    this.hasProvedFragile = true;
    const message = 'A link ended when its device was asked for a change. It will not be asked for an hour';
    settings.log.info({ address, procedures, status: describeStatus(status) }, message);
  }
}
