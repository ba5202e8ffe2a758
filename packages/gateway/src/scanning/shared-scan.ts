import type { Advertisement, Radio, Unsubscribe } from '@gattway/radio/interface';
import { LRUCache } from 'lru-cache';
import type { DeviceIdentity, Logger } from '../ports.ts';
import { Advertiser } from './advertiser.ts';

const REMEMBERED_DEVICES = 1024;

/** `summary` has the content of all the device's recent packets, and is what filters and rules look at. */
type Listener = (summary: Advertisement, packet: Advertisement) => void;

/** The one scan that every chooser, watch and scan shares. It runs while anyone listens. */
export class SharedScan {
  readonly #radio: Radio;
  readonly #log: Logger;
  readonly #listeners = new Set<Listener>();
  readonly #advertisers = new LRUCache<string, Advertiser>({ max: REMEMBERED_DEVICES });
  #stopScan: Unsubscribe | undefined;

  constructor(radio: Radio, log: Logger) {
    this.#radio = radio;
    this.#log = log;
  }

  get listeners(): number {
    return this.#listeners.size;
  }

  listen(listener: Listener): Unsubscribe {
    this.#listeners.add(listener);
    this.#stopScan ??= this.#radio.scan((advertisement) => this.#hear(advertisement));
    return () => {
      this.#listeners.delete(listener);
      if (this.#listeners.size > 0) return;
      this.#stopScan?.();
      this.#stopScan = undefined;
    };
  }

  /** What a device has advertised lately or, failing that, as much of it as a grant records. */
  recall(device: DeviceIdentity): Advertisement {
    const { companies, ...recorded } = device;
    return (
      this.#advertisers.get(device.address)?.summary ?? {
        ...recorded,
        manufacturerData: companies.map((company) => ({ company, data: new Uint8Array() })),
        serviceData: [],
        connectable: true,
      }
    );
  }

  /** Whether the device's name can be learned only by reading it. */
  needsName(device: DeviceIdentity): boolean {
    return !(this.#advertisers.get(device.address)?.advertisesName ?? device.name);
  }

  /** Keeps a name that was read from the device, for later choosers. */
  rename(device: DeviceIdentity, name: string): void {
    this.#advertiserOf(this.recall(device)).rename(name);
  }

  #advertiserOf(advertisement: Advertisement): Advertiser {
    const known = this.#advertisers.get(advertisement.address);
    const advertiser = known ?? new Advertiser(advertisement);
    if (!known) this.#advertisers.set(advertisement.address, advertiser);
    return advertiser;
  }

  #hear(packet: Advertisement): void {
    const advertiser = this.#advertiserOf(packet);
    advertiser.hear(packet, performance.now());
    for (const listener of this.#listeners) {
      try {
        listener(advertiser.summary, packet);
      } catch (err) {
        this.#log.error({ err }, 'A listener failed on an advertisement');
      }
    }
  }
}
