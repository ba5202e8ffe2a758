import type { Advertisement } from '@gattway/radio/interface';

/** Three times the longest advertising interval. */
export const RECENT_MS = 31_000;
/** Of each kind: services, companies, and services with data. An extended advertisement has room for many. */
const MAX_EARLIER_ENTRIES = 32;

/** Entries of one kind from a device's recent packets. Those of the latest packet replace others of their key. */
class RecentEntries<Entry> {
  readonly #keyOf: (entry: Entry) => unknown;
  /** Newest first. */
  #heard: { entry: Entry; at: number }[] = [];

  constructor(keyOf: (entry: Entry) => unknown) {
    this.#keyOf = keyOf;
  }

  add(entries: Entry[], now: number): Entry[] {
    const keys = new Set(entries.map(this.#keyOf));
    const earlier = this.#heard.filter(
      ({ entry, at }) => now - at < RECENT_MS && !keys.has(this.#keyOf(entry)),
    );
    this.#heard = [...entries.map((entry) => ({ entry, at: now })), ...earlier.slice(0, MAX_EARLIER_ENTRIES)];
    return this.#heard.map(({ entry }) => entry);
  }
}

/** All that one device has said lately. Many send their name in one packet and their services in another. */
export class Advertiser {
  /** Like an advertisement, but with the content of every recent one. */
  summary: Advertisement;
  readonly #services = new RecentEntries<string>((uuid) => uuid);
  readonly #manufacturerData = new RecentEntries<Advertisement['manufacturerData'][0]>((it) => it.company);
  readonly #serviceData = new RecentEntries<Advertisement['serviceData'][0]>((it) => it.service);
  #advertisesName = false;

  constructor(first: Advertisement) {
    this.summary = first;
  }

  get advertisesName(): boolean {
    return this.#advertisesName;
  }

  hear(packet: Advertisement, now: number): void {
    const earlier = this.summary;
    const { name, nameIsShortened } = this.#keepsName(packet) ? earlier : packet;
    this.#advertisesName ||= Boolean(packet.name);
    this.summary = {
      ...earlier,
      ...packet,
      name,
      nameIsShortened,
      rssi: packet.rssi,
      firstAddress: packet.firstAddress,
      services: this.#services.add(packet.services, now),
      manufacturerData: this.#manufacturerData.add(packet.manufacturerData, now),
      serviceData: this.#serviceData.add(packet.serviceData, now),
    };
  }

  /**
   * Takes the name that was read from the device. One that it advertises comes first, since rules are made
   * from that.
   */
  rename(name: string): void {
    if (!this.#advertisesName) this.summary = { ...this.summary, name };
  }

  #keepsName({ name, nameIsShortened }: Advertisement): boolean {
    const known = this.summary.name;
    if (!name) return known !== undefined;
    return this.#advertisesName && Boolean(nameIsShortened && known !== name && known?.startsWith(name));
  }
}
