import type { DeviceAddress } from '../interface.ts';
import { deferred, within } from '../waiting.ts';
import { AcceptList } from './accept-list.ts';
import { Status } from './codes.ts';
import { Connection } from './connection.ts';
import type { Controller } from './controller.ts';
import { createConnection, type ScanTiming } from './scan-commands.ts';
import { suggestDataLength } from './packet-format.ts';
import type { Timing } from './parameters.ts';
import { StrayLinks } from './stray-links.ts';

const MAX_EARLY_FRAMES = 64;
const UNSUPPORTED_VALUE = 0x11;
/** How a controller that has the list's commands may say that it cannot connect through the list. */
const LIST_REFUSED: number[] = [UNSUPPORTED_VALUE, Status.invalidParameters];

export interface Outcome {
  status: number;
  /** The address that the controller gave with it. */
  peer?: string;
}

interface Attempt {
  own: DeviceAddress;
  addresses: string[];
  accept: (connection: Connection) => void;
  finish: (outcome: Outcome) => void;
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
  readonly #acceptList: AcceptList;
  readonly #strays: StrayLinks;
  #attempt: Attempt | undefined;
  /** The addresses of an attempt whose cancellation was never reported. Bumble goes on with it. */
  #lingering: string | undefined;

  constructor(controller: Controller) {
    this.#controller = controller;
    this.#acceptList = new AcceptList(controller);
    this.#strays = new StrayLinks(controller, this.#connections);
    const { events } = controller.noble;
    events.on('leConnComplete', (status, handle, _role, addressType, address, ...rest) => {
      if (status === Status.success) this.#onConnected(handle, { address, addressType }, timingOf(...rest));
      else if (status !== CANCELLED || this.#attempt?.cancelling)
        this.#attempt?.finish({ status, peer: address });
    });
    events.on('leConnUpdateComplete', (status, handle, ...rest) => {
      this.#connections.get(handle)?.interval.updated(status, timingOf(...rest));
    });
    events.on('aclDataPkt', (handle, cid, data) => this.#onFrame(handle, cid, data));
    events.on('disconnComplete', (handle, reason) => {
      const connection = this.#connections.get(handle);
      if (connection) connection.close(reason);
      else this.#strays.unknownLinkEnded();
    });
    void controller.lost.then(() => {
      this.#attempt?.finish({ status: Status.lost });
      for (const connection of this.#connections.values()) connection.close(Status.lost);
    });
  }

  get all(): Connection[] {
    return [...this.#connections.values()];
  }

  /** How many devices one attempt can serve. */
  get capacity(): number {
    return this.#acceptList.capacity;
  }

  /** Comes before each attempt. Resolves with how many of `devices`, from the first, it can be for. */
  async prepare(own: DeviceAddress, devices: DeviceAddress[]): Promise<number> {
    // Or a connection could come up with its event masked.
    await this.#controller.restoreSettings(own);
    await suggestDataLength(
      this.#controller,
      devices.map(({ address }) => address),
    );
    return this.#acceptList.load(devices);
  }

  /**
   * One attempt under the address `own`, until any of the devices connects or `stop` aborts. Resolves when the controller is free for the next.
   * `accept` is called before any of the connection's data is handled, even if `stop` lost a race.
   */
  async initiate(
    own: DeviceAddress,
    devices: DeviceAddress[],
    timing: ScanTiming,
    stop: AbortSignal,
    accept: Attempt['accept'],
  ): Promise<Outcome> {
    if (own.addressType === 'random' && own.address !== this.#controller.randomAddress)
      return { status: Status.invalidParameters };
    const outcome = deferred<Outcome>();
    const stopped = deferred<undefined>();
    stop.addEventListener('abort', () => stopped.resolve(undefined));
    const addresses = devices.map(({ address }) => address);
    const attempt: Attempt = {
      own,
      addresses,
      accept,
      finish: outcome.resolve,
      cancelling: false,
      early: [],
    };
    this.#attempt = attempt;
    this.#strays.attemptBegins();
    const { status, wasRepeated } = await createConnection(this.#controller, own, devices, timing);
    try {
      const goesOn = status === Status.disallowed && this.#lingering === addresses.join();
      if (status !== Status.success && !goesOn) {
        // A repeated command may be refused because the first has connected.
        return this.#attempt === attempt ? this.#onRefused(status, devices) : await outcome.promise;
      }
      this.#lingering = undefined;
      return (
        (await Promise.race([outcome.promise, stopped.promise])) ??
        (await this.#cancel(attempt, outcome.promise))
      );
    } finally {
      this.#attempt = undefined;
      // The news of a link that the first command made may have been lost together with its answer.
      if (wasRepeated) await this.#strays.end('nearby');
    }
  }

  #onRefused(status: number, devices: DeviceAddress[]): Outcome {
    if (devices.length === 1 || !LIST_REFUSED.includes(status)) return { status };
    this.#acceptList.giveUp();
    return { status: CANCELLED };
  }

  /** The outcome comes before or after the command's answer, and from some controllers not at all. */
  async #cancel(attempt: Attempt, reported: Promise<Outcome>): Promise<Outcome> {
    const controller = this.#controller;
    attempt.cancelling = true;
    const tooLate = (await controller.command((hci) => hci.cancelConnect())) === Status.disallowed;
    const outcome = await within(controller.settings.deadlines.turn, reported);
    if (outcome) return outcome;
    this.#attempt = undefined;
    if (tooLate) await this.#endStrayLink();
    else this.#lingering = attempt.addresses.join();
    return { status: CANCELLED };
  }

  /** The attempt is over and nothing has said how, so it may have made a link that would hold its device for ever. */
  async #endStrayLink(): Promise<void> {
    const controller = this.#controller;
    controller.settings.log.warn({}, 'The outcome of a connection attempt was lost');
    // Without links to keep, a reset is quicker than trying every handle.
    const search = this.#connections.size > 0 ? 'everywhere' : 'nearby';
    if (!(await this.#strays.end(search)) && this.#connections.size === 0) {
      controller.abandon('The controller has forgotten what it was doing.');
    }
  }

  #onFrame(handle: number, cid: number, data: Buffer): void {
    const connection = this.#connections.get(handle);
    const early = this.#attempt?.early;
    if (connection) return connection.listener?.frame(cid, data);
    this.#strays.sawHandle(handle);
    if (early && early.length < MAX_EARLY_FRAMES) early.push([handle, cid, data]);
  }

  #onConnected(handle: number, peer: DeviceAddress, timing: Timing): void {
    this.#connections.get(handle)?.close(Status.unknownConnection);
    const own = this.#attempt?.own ?? this.#controller.ownAddress;
    const connection = new Connection(this.#controller, handle, { own, peer }, timing, () => {
      this.#connections.delete(handle);
    });
    this.#connections.set(handle, connection);
    this.#strays.sawHandle(handle);
    const attempt = this.#attempt;
    if (!attempt?.addresses.includes(peer.address))
      return connection.disconnect('Nobody asked for this link.');
    this.#attempt = undefined;
    attempt.accept(connection);
    // Asked now, a device that drops the link for it mostly does so while it can be dialled again unnoticed.
    connection.format.upgrade(peer.address);
    for (const frame of attempt.early) this.#onFrame(...frame);
    attempt.finish({ status: Status.success, peer: peer.address });
  }
}

function timingOf(intervalMs: number, latency: number, supervisionMs: number): Timing {
  return { intervalMs, latency, supervisionMs };
}
