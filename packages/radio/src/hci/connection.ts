import type { DeviceAddress } from '../interface.ts';
import { describeStatus, Status } from './codes.ts';
import type { Controller } from './controller.ts';

/** Fixed L2CAP channels. */
export const Cid = { att: 0x04, signalling: 0x05, smp: 0x06 } as const;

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
export class Connection {
  readonly handle: number;
  readonly peer: DeviceAddress;
  supervisionMs: number;
  listener: ConnectionListener | undefined;
  readonly #controller: Controller;
  readonly #onClosed: () => void;
  /** Why this side is ending the connection, once it is. */
  #ending: string | undefined;
  #open = true;
  #updating = false;
  #teardownTimer: NodeJS.Timeout | undefined;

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
  }

  get ownAddress(): DeviceAddress {
    return this.#controller.ownAddress;
  }

  /** `onSent` is called when the controller has sent the whole frame, and never if the link ends first. */
  send(cid: number, data: Buffer, onSent?: () => void): void {
    const { noble, buffers } = this.#controller;
    noble.fragment(this.handle, cid, data, (fragments) => {
      if (!this.#open || this.#ending) return;
      buffers.enqueue(this.handle, fragments, onSent);
      if (buffers.backlog(this.handle) > MAX_BACKLOG) this.disconnect('The device takes no data.');
    });
  }

  encrypt(key: Buffer): void {
    void this.#controller
      .command((hci) => hci.startLeEncryption(this.handle, Buffer.alloc(8), Buffer.alloc(2), key))
      .then((status) => {
        if (status !== Status.success) this.listener?.encryptionChanged(false);
      });
  }

  /** Returns false while the controller has yet to take the previous update. */
  update({ minIntervalMs, maxIntervalMs, latency, supervisionMs }: ConnectionParameters): boolean {
    if (this.#updating || !this.#open) return false;
    this.#updating = true;
    void this.#controller
      .command((hci) => hci.connUpdateLe(this.handle, minIntervalMs, maxIntervalMs, latency, supervisionMs))
      .then(() => (this.#updating = false));
    return true;
  }

  disconnect(reason: string): void {
    if (!this.#open || this.#ending) return;
    this.#ending = reason;
    // A device that is out of reach keeps the link until the supervision time-out, but no longer.
    this.#teardownTimer = setTimeout(
      () => this.#controller.abandon('The controller does not let go of a link.'),
      this.supervisionMs + this.#controller.settings.deadlines.command,
    );
    void this.#controller
      .command((hci) => hci.disconnect(this.handle))
      .then((status) => {
        if (status === Status.unknownConnection) this.close(status);
      });
  }

  /** The controller has let go of the link, or is lost itself. */
  close(status: number): void {
    if (!this.#open) return;
    this.#open = false;
    clearTimeout(this.#teardownTimer);
    this.#controller.buffers.close(this.handle);
    this.#onClosed();
    const cause =
      status === Status.lost ? 'The radio was lost.' : `The link ended (${describeStatus(status)}).`;
    this.listener?.closed(this.#ending ?? cause, status);
  }
}
