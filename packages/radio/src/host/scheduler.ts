import { GattwayError } from '@gattway/protocol';
import { GattLink } from '../gatt/gatt-link.ts';
import type { DeviceAddress, Link, LinkListener } from '../interface.ts';
import { within } from '../waiting.ts';
import type { Advertisers } from './advertisers.ts';
import { CANCELLED, Central } from '../hci/central.ts';
import { describeStatus, Status } from '../hci/codes.ts';
import type { Controller } from '../hci/controller.ts';
import { Scanner } from './scanner.ts';
import { Turns } from './turns.ts';
import { watch } from './watchdog.ts';

const ADDRESS = /^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/;
const CONTROLLER_FULL: number[] = [Status.connectionLimit, Status.memoryExceeded, Status.limitedResources];
/** In all, where the controller refuses or a link dies before its first packet. */
const MAX_TRIES = 5;
const GOODBYE_MS = 1000;

/** Everything that shares one controller: its scan, its connection attempts and its slots. */
export class Scheduler {
  readonly scanner: Scanner;
  private readonly turns: Turns;
  private readonly links = new Set<GattLink>();
  /** The `connect()` calls under way, by what stops them. */
  private readonly attempts = new Set<AbortController>();
  /** Slots in use: one from each `connect()` until it has failed or its link has closed. */
  slots = 0;
  /** Resolves with the reason, when the controller is lost and every link has reported its end. */
  readonly ended: Promise<string>;
  private closing = false;

  constructor(
    private readonly controller: Controller,
    advertisers: Advertisers,
    isScanWanted: () => boolean,
  ) {
    const central = new Central(controller);
    this.scanner = new Scanner(controller, isScanWanted);
    this.turns = new Turns(central, this.scanner, advertisers, controller.settings.deadlines.turn);
    controller.noble.events.on('leAdvertisingReport', (_status, type, address, addressType, data, rssi) => {
      advertisers.hear({ address, addressType }, type, data, rssi);
    });
    watch(controller, central, this.scanner);
    this.ended = controller.lost.then(async (reason) => {
      await this.endLinks();
      return reason;
    });
    void this.scanner.update();
  }

  async connect(device: DeviceAddress, listener: LinkListener, signal: AbortSignal): Promise<Link> {
    const { maxLinks, deadlines } = this.controller.settings;
    if (!ADDRESS.test(device.address)) throw new GattwayError('InvalidParams', 'That is no device address.');
    this.throwIfStopped(signal);
    if (this.slots >= maxLinks) {
      throw new GattwayError('NoFreeSlot', `All ${maxLinks} of the radio's connections are in use.`);
    }
    const attempt = new AbortController();
    const stop = (): void => attempt.abort();
    const timer = setTimeout(stop, deadlines.connect);
    signal.addEventListener('abort', stop);
    this.attempts.add(attempt);
    this.slots++;
    try {
      return await this.establish(device, listener, signal, attempt.signal);
    } catch (error) {
      this.slots--;
      throw error;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
      this.attempts.delete(attempt);
    }
  }

  /** Takes leave of the devices, and leaves the controller idle. */
  async close(): Promise<void> {
    this.closing = true;
    await within(GOODBYE_MS, this.endLinks());
    await within(
      GOODBYE_MS,
      this.controller.command((hci) => hci.reset()),
    );
    this.controller.abandon('The radio was closed.');
    await this.ended;
  }

  private async endLinks(): Promise<void> {
    for (const attempt of this.attempts) attempt.abort();
    await Promise.all([...this.links].map((link) => link.disconnect()));
  }

  /** `signal` is the caller's; `stop` also aborts at the deadline and with the radio. */
  private async establish(
    device: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<Link> {
    const { deadlines, log } = this.controller.settings;
    for (let tries = 1; ; tries++) {
      const { link, status } = await this.dial(device, stop);
      if (link) {
        // Its first packet is also what shows that the device is really there.
        await within(deadlines.mtu, link.exchangeMtu(), signal);
        if (signal.aborted) await link.disconnect();
        if (link.isUsable) {
          link.handOver(listener, () => this.slots--);
          return link;
        }
      }
      const failure = link ? await link.closed : status;
      this.throwIfStopped(signal);
      if (CONTROLLER_FULL.includes(failure)) {
        throw new GattwayError('NoFreeSlot', 'The adapter cannot hold another connection.');
      }
      if (!link && failure === CANCELLED) {
        throw new GattwayError('ConnectFailed', 'The device did not answer. It may be off or out of range.');
      }
      if (tries === MAX_TRIES && failure === Status.disallowed && this.links.size === 0) {
        this.controller.abandon('The controller refuses to connect.');
      }
      if (tries === MAX_TRIES || (link && failure !== Status.failedToEstablish)) {
        throw new GattwayError('ConnectFailed', `The connection failed (${describeStatus(failure)}).`);
      }
      log.debug({ status: describeStatus(failure), tries }, 'Connecting again');
    }
  }

  private async dial(device: DeviceAddress, stop: AbortSignal): Promise<{ link?: GattLink; status: number }> {
    const { deadlines } = this.controller.settings;
    // A controller refuses a second link to a device while the first is being torn down.
    const previous = [...this.links].find((link) => link.address === device.address && !link.isUsable);
    if (previous) await within(deadlines.connect, previous.closed, stop);

    let link: GattLink | undefined;
    const status = await this.turns.connect(device, stop, (connection) => {
      const made = (link = new GattLink(connection, deadlines));
      this.links.add(made);
      void made.closed.then(() => this.links.delete(made));
      if (this.closing) void made.disconnect();
    });
    return { link, status };
  }

  private throwIfStopped(signal: AbortSignal): void {
    if (signal.aborted) throw new GattwayError('Aborted', 'The connection attempt was cancelled.');
    if (this.closing || this.controller.loss) throw radioUnavailable();
  }
}

export function radioUnavailable(): GattwayError {
  return new GattwayError('RadioUnavailable', "The gateway's Bluetooth adapter is not available.");
}
