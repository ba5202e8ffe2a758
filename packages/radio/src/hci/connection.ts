import { type Deadline, setDeadline } from '../deadline.ts';
import type { DeviceAddress } from '../interface.ts';
import type { RadioLog } from '../options.ts';
import { deferred, within } from '../waiting.ts';
import { describeStatus, Status } from './codes.ts';
import type { Controller, LinkObserver } from './controller.ts';
import { Cid, Receipts } from './receipts.ts';

export { Cid };

export interface ConnectionListener {
  frame(cid: number, data: Buffer): void;
  encryptionChanged(encrypted: boolean): void;
  closed(reason: string, status: number): void;
}

export interface ConnectionParameters {
  minIntervalMs: number;
  maxIntervalMs: number;
  latency: number;
  supervisionMs: number;
}

/** Far more fragments than callers can queue: only a device that asks without listening gets there. */
const MAX_BACKLOG = 65_536;

/** One LE connection, as HCI sees it. */
export class Connection implements LinkObserver {
  readonly handle: number;
  readonly peer: DeviceAddress;
  supervisionMs: number;
  listener: ConnectionListener | undefined;
  hasHole = false;
  readonly #controller: Controller;
  readonly #onClosed: () => void;
  /** Why this side is ending the connection, once it is. */
  #ending: string | undefined;
  #open = true;
  #updating = false;
  #encryptionTimer: Deadline | undefined;
  readonly #receipts = new Receipts();
  readonly #closing = deferred();

  constructor(
    controller: Controller,
    handle: number,
    peer: DeviceAddress,
    supervisionMs: number,
    onClosed: () => void,
  ) {
    this.#controller = controller;
    this.handle = handle;
    this.peer = peer;
    this.supervisionMs = supervisionMs;
    this.#onClosed = onClosed;
    controller.buffers.open(handle);
    controller.observers.set(handle, this);
  }

  get log(): RadioLog {
    return this.#controller.settings.log;
  }

  get ownAddress(): DeviceAddress {
    return this.#controller.ownAddress;
  }

  /** `onSent` is called when the controller has sent the whole frame, and never if the link ends first. */
  send(cid: number, data: Buffer, onSent?: () => void): void {
    const { noble, buffers } = this.#controller;
    noble.fragment(this.handle, cid, data, (fragments) => {
      if (!this.#open || this.#ending) return;
      this.#receipts.sent(cid, data, buffers.enqueue(this.handle, fragments, onSent));
      if (buffers.backlog(this.handle) > MAX_BACKLOG) this.disconnect('The device takes no data.');
    });
  }

  heard(cid: number, frame: Buffer): void {
    this.#receipts.heard(cid, frame);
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
    return (await this.#controller.command((hci) => hci.readRssi(this.handle))) === Status.unknownConnection;
  }

  encrypt(key: Buffer): void {
    // If the news is lost, the device is the judge: it refuses again unless the link is encrypted.
    this.#encryptionTimer?.cancel();
    this.#encryptionTimer = setDeadline(this.#controller.settings.deadlines.command, () =>
      this.listener?.encryptionChanged(true),
    );
    void this.#controller
      .command((hci) => hci.startLeEncryption(this.handle, Buffer.alloc(8), Buffer.alloc(2), key))
      .then((status) => {
        if (status === Status.success) return;
        this.encryptionSettled();
        this.listener?.encryptionChanged(false);
      });
  }

  encryptionSettled(): void {
    this.#encryptionTimer?.cancel();
  }

  /** Returns false while the controller has yet to take the previous update. */
  update({ minIntervalMs, maxIntervalMs, latency, supervisionMs }: ConnectionParameters): boolean {
    if (this.#updating || !this.#open) return false;
    this.#updating = true;
    // The news of the update may be lost, and a teardown must not be given up too early.
    this.supervisionMs = Math.max(this.supervisionMs, supervisionMs);
    void this.#controller
      .command((hci) => hci.connUpdateLe(this.handle, minIntervalMs, maxIntervalMs, latency, supervisionMs))
      .then(() => (this.#updating = false));
    return true;
  }

  disconnect(reason: string): void {
    if (!this.#open || this.#ending) return;
    this.#ending = reason;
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
    for (let left = this.supervisionMs + command; left > 0 && this.#open; left -= step) {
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
    this.#encryptionTimer?.cancel();
    this.#controller.observers.delete(this.handle);
    this.#controller.noble.forgetFragments(this.handle);
    this.#controller.buffers.close(this.handle);
    this.#onClosed();
    const cause =
      status === Status.lost ? 'The radio was lost.' : `The link ended (${describeStatus(status)}).`;
    this.listener?.closed(this.#ending ?? cause, status);
  }
}
