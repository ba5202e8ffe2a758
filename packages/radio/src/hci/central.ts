import type { DeviceAddress } from '../interface.ts';
import { deferred, within } from '../waiting.ts';
import { Status } from './codes.ts';
import { Connection } from './connection.ts';
import type { Controller } from './controller.ts';

/** An interval of 7.5 to 15 ms, and 4 s of supervision: a Pi shares its antenna with Wi-Fi. */
const PARAMETERS = { minInterval: 6, maxInterval: 12, latency: 0, timeout: 400 };
/** Where LE Create Connection has what noble offers no argument for. */
const OFFSET = { scanInterval: 4, scanWindow: 6, ownAddressType: 16 };
const MAX_EARLY_FRAMES = 64;

interface Attempt {
  device: DeviceAddress;
  accept: (connection: Connection) => void;
  finish: (status: number) => void;
  cancelling: boolean;
  /** USB carries data apart from events, so a link's first frames can overtake the news of it. */
  early: [handle: number, cid: number, data: Buffer][];
}

/** The status of an attempt that was cancelled. */
export const CANCELLED = Status.unknownConnection;

/** Makes a controller's connections, and routes its events to them. */
export class Central {
  readonly #controller: Controller;
  readonly #connections = new Map<number, Connection>();
  #attempt: Attempt | undefined;
  /** The address of an attempt whose cancellation was never reported. Bumble goes on with it. */
  #lingering: string | undefined;

  constructor(controller: Controller) {
    this.#controller = controller;
    const { events } = controller.noble;
    events.on('leConnComplete', (status, handle, _role, addressType, address, _interval, _latency, ms) => {
      if (status === Status.success) this.#onConnected(handle, { address, addressType }, ms);
      else if (status !== CANCELLED || this.#attempt?.cancelling) this.#attempt?.finish(status);
    });
    events.on('leConnUpdateComplete', (status, handle, _interval, _latency, supervisionMs) => {
      const connection = this.#connections.get(handle);
      if (connection && status === Status.success) connection.supervisionMs = supervisionMs;
    });
    events.on('aclDataPkt', (handle, cid, data) => this.#onFrame(handle, cid, data));
    events.on('encryptChange', (handle, enabled) => {
      this.#connections.get(handle)?.listener?.encryptionChanged(enabled !== 0);
    });
    events.on('disconnComplete', (handle, reason) => this.#connections.get(handle)?.close(reason));
    void controller.lost.then(() => {
      this.#attempt?.finish(Status.lost);
      for (const connection of this.#connections.values()) connection.close(Status.lost);
    });
  }

  get all(): Connection[] {
    return [...this.#connections.values()];
  }

  /**
   * One attempt, until `stop` resolves. Resolves with its status when the controller is free for the next.
   * `accept` is called before any of the connection's data is handled, even if `stop` lost a race.
   */
  async initiate(device: DeviceAddress, stop: Promise<void>, accept: Attempt['accept']): Promise<number> {
    const controller = this.#controller;
    // Or a connection could come up with its event masked, and hold the device for ever.
    await controller.restoreSettings();
    const outcome = deferred<number>();
    const attempt: Attempt = {
      device,
      accept,
      finish: outcome.resolve,
      cancelling: false,
      early: [],
    };
    this.#attempt = attempt;
    try {
      const started = await controller.command(
        (hci) => hci.createLeConn(device.address, device.addressType, PARAMETERS),
        (packet) => {
          // Attempts are short, so they listen all the time.
          packet.writeUInt16LE(packet.readUInt16LE(OFFSET.scanInterval), OFFSET.scanWindow);
          packet[OFFSET.ownAddressType] = controller.ownAddressType;
        },
      );
      const goesOn = started === Status.disallowed && this.#lingering === device.address;
      if (started !== Status.success && !goesOn) return started;
      this.#lingering = undefined;
      const status = await Promise.race([outcome.promise, stop]);
      if (typeof status === 'number') return status;

      attempt.cancelling = true;
      return await this.#cancel(device, outcome.promise);
    } finally {
      this.#attempt = undefined;
    }
  }

  /** The outcome comes before or after the command's answer, and from some controllers not at all. */
  async #cancel(device: DeviceAddress, outcome: Promise<number>): Promise<number> {
    const controller = this.#controller;
    const { command, turn } = controller.settings.deadlines;
    const tooLate = (await controller.command((hci) => hci.cancelConnect())) === Status.disallowed;
    const status = await within(tooLate ? command : turn, outcome);
    if (status === undefined && tooLate)
      controller.abandon('The controller has forgotten what it was doing.');
    if (status === undefined) this.#lingering = device.address;
    return status ?? CANCELLED;
  }

  #onFrame(handle: number, cid: number, data: Buffer): void {
    const connection = this.#connections.get(handle);
    const early = this.#attempt?.early;
    if (connection) connection.listener?.frame(cid, data);
    else if (early && early.length < MAX_EARLY_FRAMES) early.push([handle, cid, data]);
  }

  #onConnected(handle: number, peer: DeviceAddress, supervisionMs: number): void {
    this.#connections.get(handle)?.close(Status.unknownConnection);
    const connection = new Connection(this.#controller, handle, peer, supervisionMs, () => {
      this.#connections.delete(handle);
    });
    this.#connections.set(handle, connection);
    const attempt = this.#attempt;
    if (attempt?.device.address !== peer.address) return connection.disconnect('Nobody asked for this link.');
    this.#attempt = undefined;
    attempt.accept(connection);
    for (const frame of attempt.early) this.#onFrame(...frame);
    attempt.finish(Status.success);
  }
}
