import type { RadioState } from '@gattway/protocol';
import { messageOf, radioUnavailable, UnavailableError } from '../errors.ts';
import { HciGroup } from '../host/hci-group.ts';
import type {
  Advertisement,
  Bonds,
  DeviceAddress,
  Link,
  LinkListener,
  Radio,
  RadioMembers,
  RadioStatus,
  SatelliteRadio,
  Signal,
  Unsubscribe,
} from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { Settings } from '../options.ts';
import { BluezBonds } from './bluez-bonds.ts';
import { BondRoutes } from './bond-routes.ts';
import { combinedBonds } from './combined-bonds.ts';
import { CombinedScan } from './combined-scan.ts';
import { createLocalMembers, createSatelliteMember, type LocalSource } from './create-members.ts';
import type { Member } from './member.ts';
import { hearersOf } from './ranking.ts';
import { Router } from './router.ts';
import { NOT_JOINED, SatelliteSource } from './satellite-source.ts';

const NO_RADIO = 'The gateway has no radio. Add a satellite, or name an adapter with --radio.';

/** Any number of radios as one. */
export class CombinedRadio implements Radio {
  readonly bonds: Bonds;
  readonly members: RadioMembers = {
    list: () => this.#members.map((member) => member.status),
    signals: (address) => this.#signals(address),
    holder: (address) => this.#router.holder(address)?.name,
    setPins: (radioByAddress) => void (this.#router.pins = new Map(radioByAddress)),
    addSatellite: (name) => this.#addSatellite(name),
  };
  readonly #settings: Settings;
  readonly #group: HciGroup;
  readonly #tracePath: string | undefined;
  /** The scan and the router see this same array. */
  readonly #members: Member[] = [];
  /** Removed, and still ending their links. */
  readonly #leaving = new Set<Member>();
  readonly #scan: CombinedScan;
  readonly #router: Router;
  readonly #stateListeners = new Listeners<RadioState>();
  #announced: RadioState = 'absent';
  #isClosed = false;

  private constructor(local: Member[], settings: Settings, group: HciGroup, tracePath: string | undefined) {
    this.#settings = settings;
    this.#tracePath = tracePath;
    this.#group = group;
    const adapters = local.filter(({ bonds }) => bonds.daemon).map((member) => new BluezBonds(member));
    const bondRoutes = new BondRoutes(settings.keys, group, adapters);
    this.bonds = combinedBonds(group, adapters);
    this.#scan = new CombinedScan(this.#members, bondRoutes, settings.deadlines.turn);
    this.#router = new Router(this.#members, this.#scan, bondRoutes, settings);
    for (const member of local) this.#add(member);
  }

  /** Rejects if there are sources and none opens. Otherwise those that failed are tried until they do. */
  static async open(sources: readonly LocalSource[], settings: Settings, tracePath?: string): Promise<Radio> {
    const group = new HciGroup(settings);
    const local = await createLocalMembers(sources, settings, group, tracePath);
    const combined = new CombinedRadio(local, settings, group, tracePath);
    const failures = new Map<Member, unknown>();
    await Promise.all(
      local.map((member) => member.radio.open().catch((error) => failures.set(member, error))),
    );
    if (local.length > 0 && failures.size === local.length) {
      await combined.close();
      if (local.length === 1) throw [...failures.values()][0];
      const reasons = local.map((member) => `${member.name}: ${messageOf(failures.get(member))}`);
      throw new UnavailableError(['None of the radios can be opened.', ...reasons].join('\n'));
    }
    for (const [{ name, radio }, error] of failures) {
      settings.log.warn(
        { radio: name, reason: messageOf(error) },
        'Starting without a radio, and trying it again',
      );
      radio.keepTrying(error);
    }
    return combined;
  }

  /** Only the slots of radios that are ready count, if any is. */
  get status(): RadioStatus {
    const [first, second] = this.#members;
    if (!first) return { state: 'absent', detail: NO_RADIO, links: 0, maxLinks: 0 };
    if (!second) return first.radio.status;
    const all = this.#members.map(({ name, radio }) => ({ name, ...radio.status }));
    const ready = all.filter(({ state }) => state === 'ready');
    const slots = {
      links: all.reduce((sum, { links }) => sum + links, this.#router.unplaced),
      maxLinks: (ready.length > 0 ? ready : all).reduce((sum, { maxLinks }) => sum + maxLinks, 0),
    };
    if (ready.length > 0) return { state: 'ready', ...slots };
    const detail = all.map(({ name, detail, state }) => `${name}: ${detail ?? state}`).join(' ');
    return { state: first.radio.status.state, detail, ...slots };
  }

  onStateChange(listener: (state: RadioState) => void): Unsubscribe {
    return this.#stateListeners.add(listener);
  }

  scan(listener: (advertisement: Advertisement) => void): Unsubscribe {
    return this.#scan.listen(listener);
  }

  connect(device: DeviceAddress, listener: LinkListener, signal: AbortSignal): Promise<Link> {
    return this.#router.connect(device, listener, signal);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#members, ...this.#leaving].map(({ radio }) => radio.close()));
  }

  #signals(address: string): Signal[] {
    return hearersOf(address, this.#members, this.#settings.deadlines.turn)
      .map(({ member, reading: { smoothed } }) => ({
        radio: member.name,
        ...(smoothed !== undefined && { rssi: Math.round(smoothed) }),
      }))
      .sort((a, b) => (b.rssi ?? -Number.MAX_VALUE) - (a.rssi ?? -Number.MAX_VALUE));
  }

  #addSatellite(name: string): SatelliteRadio {
    if (this.#isClosed) throw radioUnavailable();
    if (this.#members.some((member) => member.name === name)) {
      throw new Error(`There is already a radio named ${JSON.stringify(name)}.`);
    }
    const source = new SatelliteSource();
    const member = createSatelliteMember(name, source, this.#settings, this.#group, this.#tracePath);
    member.radio.keepTrying(new UnavailableError(NOT_JOINED));
    this.#add(member);
    return {
      attach: (stream) => source.attach(stream),
      explain: (detail) => member.radio.explain(detail),
      remove: () => this.#remove(member),
    };
  }

  #add(member: Member): void {
    this.#members.push(member);
    member.radio.onStateChange((state) => {
      if (state !== 'ready') member.signals.clear();
      this.#announceState();
    });
    this.#scan.update();
  }

  /** The name is free at once, so that a satellite can be deleted and added again. */
  async #remove(member: Member): Promise<void> {
    const index = this.#members.indexOf(member);
    if (index >= 0) this.#members.splice(index, 1);
    this.#leaving.add(member);
    this.#scan.update();
    await member.radio.close();
    this.#leaving.delete(member);
    this.#announceState();
  }

  #announceState(): void {
    const { state } = this.status;
    if (state === this.#announced) return;
    this.#announced = state;
    this.#stateListeners.emit(state);
  }
}
