import { GattwayError } from '@gattway/protocol';
import { LRUCache } from 'lru-cache';
import { TableCache } from '../discovery/known-table.ts';
import { connectCancelled, deviceIsAbsent, radioUnavailable, WrongOwnAddress } from '../errors.ts';
import { GattLink } from '../gatt/gatt-link.ts';
import type { DeviceAddress, Link, LinkListener } from '../interface.ts';
import type { BondKeys } from '../key-ring.ts';
import type { Level } from '../pairing/features.ts';
import { backOff, pause } from '../pause.ts';
import type { Driver } from '../recovering-radio.ts';
import { Slots } from '../slots.ts';
import { within } from '../waiting.ts';
import type { Advertisers } from './advertisers.ts';
import { AdvertisingIntervals } from './advertising-intervals.ts';
import { setStaticAddress } from '../hci/bring-up.ts';
import { CANCELLED, Central } from '../hci/central.ts';
import { describeStatus, Status } from '../hci/codes.ts';
import type { Connection } from '../hci/connection.ts';
import type { Controller } from '../hci/controller.ts';
import type { Caller, OwnAddresses } from './own-addresses.ts';
import type { PresentAddresses } from './present-addresses.ts';
import { Scanner } from './scanner.ts';
import { Turns } from './turns.ts';
import { watch } from './watchdog.ts';

const CONTROLLER_FULL: number[] = [Status.connectionLimit, Status.memoryExceeded, Status.limitedResources];
/** A link that dies before its first packet is tried until the deadline, but a refusal only this often. */
const MAX_REFUSALS = 5;
const GOODBYE_MS = 1000;
const MAX_PAIRING_DEMANDS = 256;

/** Everything that shares one controller: its scan, its connection attempts and its slots. */
export class Scheduler implements Driver {
  readonly #controller: Controller;
  readonly #scanner: Scanner;
  readonly #turns: Turns;
  readonly #addresses: PresentAddresses;
  readonly #ownAddresses: OwnAddresses;
  readonly #radio: Caller;
  readonly #tables = new TableCache();
  readonly #pairingDemands = new LRUCache<string, Level>({ max: MAX_PAIRING_DEMANDS });
  readonly #links = new Set<GattLink>();
  readonly slots: Slots;
  readonly ended: Promise<string>;
  #closing = false;
  /** How many attempts need the scan, to hear a private device's next address. */
  #following = 0;

  constructor(
    controller: Controller,
    advertisers: Advertisers,
    group: { presentAddresses: PresentAddresses; ownAddresses: OwnAddresses },
    radio: Caller,
    isScanWanted: () => boolean,
  ) {
    this.#addresses = group.presentAddresses;
    this.#ownAddresses = group.ownAddresses;
    this.#radio = radio;
    this.#controller = controller;
    const central = new Central(controller);
    this.slots = new Slots(controller.settings);
    this.#scanner = new Scanner(controller, () => isScanWanted() || this.#following > 0);
    const intervals = new AdvertisingIntervals();
    this.#turns = new Turns(central, this.#scanner, advertisers, intervals, controller.settings);
    controller.reports.add((report) => {
      if (report.connectable && !report.isScanResponse) intervals.hear(report.device);
      // With many bonds this is dear, so it is done in the time of the radio that reports. The answer is kept for
      // when a newcomer is announced, which is later and together with hundreds of others.
      controller.settings.keys.identify(report.device);
      advertisers.hear(report);
    });
    watch(controller, central, this.#scanner);
    this.ended = controller.lost.then(async (reason) => {
      await this.#endLinks();
      return reason;
    });
  }

  get isStalled(): boolean {
    return this.#controller.isStalled;
  }

  updateScan(): void {
    void this.#scanner.update();
  }

  async disconnect(identityAddress: string): Promise<void> {
    const links = [...this.#links].filter((link) => link.address === identityAddress);
    await Promise.all(links.map((link) => link.disconnect()));
  }

  /** Gives a controller without a public address the one that the key ring has now. */
  async adoptOwnAddress(): Promise<void> {
    const controller = this.#controller;
    const { address, addressType } = controller.ownAddress;
    if (controller.loss || addressType === 'public' || address === controller.settings.keys.ownAddress)
      return;
    await this.#scanner.pause();
    if (this.slots.used === 0 && (await setStaticAddress(controller))) this.#scanner.resume();
    else controller.abandon('The controller must be reset to take its stored address.');
  }

  /** Takes leave of the devices, and leaves the controller idle. */
  async close(): Promise<void> {
    this.#closing = true;
    await within(GOODBYE_MS, this.#endLinks());
    await within(
      GOODBYE_MS,
      this.#controller.command((hci) => hci.reset()),
    );
    this.#controller.abandon('The radio was closed.');
    await this.ended;
  }

  async #endLinks(): Promise<void> {
    this.slots.stopAttempts();
    await Promise.all([...this.#links].map((link) => link.disconnect()));
  }

  async establish(
    wanted: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<Link> {
    const device = this.#controller.settings.keys.identify(wanted);
    const { address } = device;
    // The link checks again, but by then a stranger has kept the device from its owner.
    if (this.#controller.settings.keys.get(address)) await listener.pairing?.checkBond(address);
    let failure: WrongOwnAddress | undefined;
    for (const own of this.#ownAddresses.choices(this.#radio, address)) {
      try {
        return await this.#establishAs(own, device, listener, signal, stop);
      } catch (error) {
        if (!(error instanceof WrongOwnAddress)) throw error;
        failure = error;
      }
    }
    throw failure ?? this.#ownAddresses.explain(address);
  }

  async #establishAs(
    own: DeviceAddress,
    device: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<Link> {
    const { deadlines, log } = this.#controller.settings;
    let refusals = 0;
    let lastFailure: GattwayError | undefined;
    for (let tries = 1; ; tries++) {
      const { link, peer = device, status } = await this.#dial(own, device, listener, stop);
      if (link) {
        // Its first packet is also what shows that the device is really there.
        await within(deadlines.mtu, link.exchangeMtu(), signal);
        if (signal.aborted) await link.disconnect();
        else await link.resumeBond(signal);
        if (link.isUsable) {
          this.#turns.share.connected(peer);
          link.handOver(listener, () => this.slots.free());
          return link;
        }
      }
      const failure = link ? await link.closed : status;
      this.throwIfStopped(signal);
      if (!this.#controller.canPresent(own)) throw this.#ownAddresses.explain(device.address);
      if (CONTROLLER_FULL.includes(failure)) {
        throw new GattwayError('NoFreeSlot', 'The adapter cannot hold another connection.');
      }
      if (!link && failure === CANCELLED) throw lastFailure ?? deviceIsAbsent();
      if (!link && failure !== Status.failedToEstablish) refusals++;
      if (refusals === MAX_REFUSALS && failure === Status.disallowed && this.#links.size === 0) {
        this.#controller.abandon('The controller refuses to connect.');
      }
      lastFailure = new GattwayError('ConnectFailed', `The connection failed (${describeStatus(failure)}).`);
      if (
        refusals === MAX_REFUSALS ||
        (link && failure !== Status.failedToEstablish && !link.hasProvedFragile)
      )
        throw lastFailure;
      log.debug({ status: describeStatus(failure), tries }, 'Connecting again');
      await backOff(tries, deadlines.turn, stop);
    }
  }

  async #dial(
    own: DeviceAddress,
    device: DeviceAddress,
    listener: LinkListener,
    stop: AbortSignal,
  ): Promise<{ link?: GattLink; peer?: DeviceAddress; status: number }> {
    const { settings } = this.#controller;
    const doubtLoss = (bond: BondKeys): GattwayError | undefined => this.#ownAddresses.doubtLoss(bond, own);
    const pairing = { settings, listener: listener.pairing, demands: this.#pairingDemands, doubtLoss };
    // A controller refuses a second link to a device while the first is being torn down.
    const previous = [...this.#links].find((link) => link.address === device.address && !link.isUsable);
    if (previous) await within(settings.deadlines.connect, previous.closed, stop);

    let link: GattLink | undefined;
    let peer: DeviceAddress | undefined;
    const status = await this.#follow(own, device, stop, (connection) => {
      peer = connection.peer;
      const made = (link = new GattLink(connection, this.#tables, pairing));
      this.#links.add(made);
      void made.closed.then(() => this.#links.delete(made));
      if (this.#closing) void made.disconnect();
    });
    return { link, peer, status };
  }

  /** Calls a device by its present address. If that is private, the scan goes on between turns to hear the next. */
  async #follow(
    own: DeviceAddress,
    device: DeviceAddress,
    stop: AbortSignal,
    accept: (made: Connection) => void,
  ): Promise<number> {
    const { keys, deadlines } = this.#controller.settings;
    const call = (peer: DeviceAddress, signal: AbortSignal): Promise<number> => {
      this.#turns.share.wanted(peer);
      return this.#turns.connect(own, peer, signal, accept);
    };
    if (!keys.isPrivate(device.address)) return call(device, stop);
    let status: number = CANCELLED;
    while (status === CANCELLED && !stop.aborted) {
      const peer = this.#addresses.of(device);
      const moved = new AbortController();
      const stopWatching = this.#addresses.watch(device, () => moved.abort());
      const signal = AbortSignal.any([stop, moved.signal]);
      this.#following++;
      if (peer) status = await call(peer, signal);
      else {
        this.updateScan();
        await pause(deadlines.connect, signal);
      }
      this.#following--;
      stopWatching();
      this.updateScan();
    }
    return status;
  }

  throwIfStopped(signal: AbortSignal): void {
    if (signal.aborted) throw connectCancelled();
    if (this.#closing || this.#controller.loss) throw radioUnavailable();
  }
}
