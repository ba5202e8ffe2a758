import { GattwayError } from '@gattway/protocol';
import { connectCancelled, deviceIsAbsent, radioUnavailable } from '../errors.ts';
import type { Advertisement, DeviceAddress, Link, LinkListener } from '../interface.ts';
import type { Listeners } from '../listeners.ts';
import { backOff } from '../pause.ts';
import type { Driver } from '../recovering-radio.ts';
import { Slots } from '../slots.ts';
import { within } from '../waiting.ts';
import { Agent } from './agent.ts';
import type { Daemon } from './daemon.ts';
import { Discovery } from './discovery.ts';
import { KeptDevices } from './kept-devices.ts';
import { BluezLink } from './link.ts';
import { addressOf } from './objects.ts';

/** Others are tried until the deadline, but a paired device that keeps failing has most likely lost its key. */
const MAX_PAIRED_TRIES = 5;
/** BlueZ pages a device with a public address unless its flags rule BR/EDR out, and does not say that it did. */
const HEARD_BUT_NOT_CONNECTED =
  'The device was heard, but did not connect. It may have gone out of range, or BlueZ may have called it over ' +
  'Bluetooth Classic, which the operator can prevent with ControllerMode = le in its main.conf.';

/** Scanning and connecting through one bluetoothd. */
export class BluezDriver implements Driver {
  readonly slots: Slots;
  readonly ended: Promise<string>;
  readonly #daemon: Daemon;
  readonly #discovery: Discovery;
  readonly #agent: Agent;
  readonly #kept: KeptDevices;
  readonly #audience: Listeners<Advertisement>;
  /** By device path, attempts included. */
  readonly #links = new Map<string, BluezLink>();
  #isOver = false;

  constructor(daemon: Daemon, audience: Listeners<Advertisement>) {
    this.#daemon = daemon;
    this.slots = new Slots(daemon.settings);
    this.#discovery = new Discovery(daemon, audience);
    this.#agent = new Agent(daemon);
    this.#audience = audience;
    this.#kept = new KeptDevices(daemon, () => audience.size === 0 && !this.#isOver);
    this.ended = daemon.bus.closed.then(async (cause) => {
      await this.#endLinks("The gateway's Bluetooth adapter was lost.");
      return `BlueZ is out of reach: ${cause}.`;
    });
  }

  updateScan(): void {
    // For a device that it has kept, BlueZ lists the services that it had, and not those that it advertises now.
    if (this.#audience.size > 0) void this.#kept.removeAll();
    this.#discovery.update();
  }

  /** Links outlive the program that asked for them, so each is ended first. */
  async close(): Promise<void> {
    await this.#endLinks('The gateway ended the link.');
    this.#daemon.bus.close('the radio was closed');
    await this.ended;
  }

  async #endLinks(reason: string): Promise<void> {
    this.#isOver = true;
    this.slots.stopAttempts();
    await Promise.all([...this.#links.values()].map((link) => link.disconnect(reason)));
    await this.#kept.removeAll();
  }

  async establish(
    { address }: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<Link> {
    const { objects, settings } = this.#daemon;
    let isPaired = false;
    let mayBePaged = false;
    let wasRemoved = false;
    for (let tries = 0; !stop.aborted && !(isPaired && tries >= MAX_PAIRED_TRIES); tries++) {
      const path = await this.#discovery.find(address, stop);
      const device = path && objects.get('Device', path);
      if (!device) continue;
      // Before connecting, because bluetoothd encrypts with a bond's key unasked.
      isPaired = device.Paired;
      if (isPaired) await listener.pairing?.checkBond(addressOf(device), 'bluez');
      const previous = this.#links.get(path);
      if (previous && !previous.failure) throw new GattwayError('DeviceBusy', 'The device is in use.');
      if (previous) await within(settings.deadlines.connect, previous.closed, stop);
      if (previous || stop.aborted) continue;
      if (!wasRemoved && this.#kept.isDoubtful(path, device)) {
        wasRemoved = true;
        await this.#kept.remove(path);
        continue;
      }

      const hash = this.#kept.take(path);
      const link = await this.#begin(path, listener);
      const isUp = await link.dial(stop);
      mayBePaged = !isUp && !isPaired && device.AddressType === 'public';
      if (isUp) await within(settings.deadlines.mtu, link.learnMtu(settings.deadlines.mtu), signal);
      const isStale = isUp && hash !== undefined && !(await link.hasTable(hash, stop));
      if (isUp && !isStale && !link.failure && !signal.aborted) {
        link.handOver(listener, () => this.slots.free());
        return link;
      }
      await link.disconnect();
      if (link.failure?.reason !== 'Disconnected') throw link.failure as GattwayError;
      if (isUp && !isStale) break;
      await backOff(tries + 1, settings.deadlines.turn, stop);
    }
    this.throwIfStopped(signal);
    if (mayBePaged) throw new GattwayError('ConnectFailed', HEARD_BUT_NOT_CONNECTED);
    if (stop.aborted) throw deviceIsAbsent();
    const advice = isPaired ? ' If the device was reset, the operator must remove its bond.' : '';
    throw new GattwayError('ConnectFailed', `The connection failed.${advice}`);
  }

  async #begin(path: string, listener: LinkListener): Promise<BluezLink> {
    const link = new BluezLink(this.#daemon, path, this.#kept, listener.pairing);
    this.#links.set(path, link);
    void link.closed.then(() => {
      this.#links.delete(path);
      this.#agent.drop(path);
    });
    await this.#agent.represent(path, link.pairing);
    return link;
  }

  throwIfStopped(signal: AbortSignal): void {
    if (signal.aborted) throw connectCancelled();
    if (this.#isOver) throw radioUnavailable();
  }
}
