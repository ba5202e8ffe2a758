import { GattwayError } from '@gattway/protocol';
import type { DeviceAddress, Link, LinkListener } from '../interface.ts';
import type { Settings } from '../options.ts';
import { deferred } from '../waiting.ts';
import type { BondRoute, BondRoutes } from './bond-routes.ts';
import type { CombinedScan } from './combined-scan.ts';
import type { Member } from './member.ts';
import { noFreeSlot, Search } from './search.ts';

/** A device's link, or the attempts to make one. */
interface Route {
  device: DeviceAddress;
  /** Whose slot it has. None while the radios listen for the device. */
  member?: Member;
  isLinked: boolean;
  ended: Promise<void>;
}

/** Gives each connection to a radio, and knows which has which. */
export class Router {
  pins: ReadonlyMap<string, string> = new Map();
  readonly #members: readonly Member[];
  readonly #scan: CombinedScan;
  readonly #bonds: BondRoutes;
  readonly #settings: Settings;
  readonly #routes = new Set<Route>();

  constructor(members: readonly Member[], scan: CombinedScan, bonds: BondRoutes, settings: Settings) {
    this.#members = members;
    this.#scan = scan;
    this.#bonds = bonds;
    this.#settings = settings;
  }

  /** Attempts that have no radio's slot at the moment. */
  get unplaced(): number {
    return [...this.#routes].filter(({ member }) => !member).length;
  }

  holder(address: string): Member | undefined {
    return this.#routesTo({ address, addressType: 'public' }).find(({ isLinked }) => isLinked)?.member;
  }

  async connect(device: DeviceAddress, listener: LinkListener, signal: AbortSignal): Promise<Link> {
    const identity = this.#settings.keys.identify(device);
    let bond: BondRoute | undefined;
    const members = (): Member[] => this.#membersFor(identity, bond);
    const earlier = this.#routesTo(device).map(({ ended }) => ended);
    const ending = deferred();
    const route: Route = { device, isLinked: false, ended: ending.promise };
    const end = (): void => {
      this.#routes.delete(route);
      ending.resolve();
    };
    const dial = (member: Member, giveUp?: AbortSignal): Promise<Link> =>
      this.#dial(route, member, beforeClosed(listener, end), signal, giveUp);

    const [only] = this.#members.length === 1 ? members() : [];
    if (!only) this.#checkRoom(members());
    this.#routes.add(route);
    try {
      if (only) return await dial(only);
      bond = await this.#bonds.find(device, listener.pairing);
      const isReady = (member: Member): boolean => member.isReady;
      if (bond && this.#members.some(isReady) && !members().some(isReady)) throw bond.explain();
      const previous = earlier.length > 0 ? Promise.all(earlier) : undefined;
      const options = { address: identity.address, members, dial, previous, signal };
      return await new Search(options, this.#scan, this.#settings).run();
    } catch (error) {
      end();
      throw error;
    }
  }

  /** The one place that decides which radios may have a device. It includes those that are absent or full. */
  #membersFor(device: DeviceAddress, bond: BondRoute | undefined): Member[] {
    const pin = this.#pinOf(device);
    const allowed = this.#members.filter(({ name }) => pin === undefined || name === pin);
    return bond ? allowed.filter((member) => bond.allows(member)) : allowed;
  }

  #pinOf({ address, firstAddress }: DeviceAddress): string | undefined {
    return this.pins.get(address) ?? (firstAddress && this.pins.get(firstAddress));
  }

  /** Attempts without a slot count too, so that there are never more of them than slots. */
  #checkRoom(allowed: Member[]): void {
    const ready = this.#members.filter((member) => member.isReady);
    if (ready.length === 0) return;
    if (!allowed.some((member) => member.isReady)) {
      throw new GattwayError('RadioUnavailable', 'The radio that this device must use is not available.');
    }
    if (this.unplaced >= ready.reduce((sum, { freeSlots }) => sum + freeSlots, 0)) throw noFreeSlot();
  }

  async #dial(
    route: Route,
    member: Member,
    listener: LinkListener,
    signal: AbortSignal,
    giveUp: AbortSignal | undefined,
  ): Promise<Link> {
    route.member = member;
    try {
      const link = await member.connect(route.device, listener, signal, giveUp);
      route.isLinked = true;
      return link;
    } catch (error) {
      route.member = undefined;
      throw error;
    }
  }

  /** By identity, which a device may reveal only while it is linked. */
  #routesTo(device: DeviceAddress): Route[] {
    const { keys } = this.#settings;
    const { address } = keys.identify(device);
    return [...this.#routes].filter((route) => keys.identify(route.device).address === address);
  }
}

function beforeClosed(listener: LinkListener, action: () => void): LinkListener {
  return {
    pairing: listener.pairing,
    value: (handle, value) => listener.value(handle, value),
    servicesChanged: () => listener.servicesChanged(),
    previewsCompleted: () => listener.previewsCompleted?.(),
    mtuChanged: (mtu) => listener.mtuChanged(mtu),
    closed(reason) {
      action();
      listener.closed(reason);
    },
  };
}
