import type { Advertisement, Radio, Unsubscribe } from '@gattway/radio/interface';
import { LRUCache } from 'lru-cache';
import type { DeviceIdentity, Logger } from './ports.ts';

const REMEMBERED_DEVICES = 1024;

type Listener = (advertisement: Advertisement) => void;

/** The one scan that every chooser, watch and scan shares. It runs while anyone listens. */
export class Air {
  readonly #radio: Radio;
  readonly #log: Logger;
  readonly #listeners = new Set<Listener>();
  readonly #lastHeard = new LRUCache<string, Advertisement>({ max: REMEMBERED_DEVICES });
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

  /** What a device last advertised or, failing that, as much of it as a grant records. */
  recall(device: DeviceIdentity): Advertisement {
    const { companies, ...recorded } = device;
    return (
      this.#lastHeard.get(device.address) ?? {
        ...recorded,
        manufacturerData: companies.map((company) => ({ company, data: new Uint8Array() })),
        serviceData: [],
        connectable: true,
      }
    );
  }

  #hear(advertisement: Advertisement): void {
    this.#lastHeard.set(advertisement.address, advertisement);
    for (const listener of this.#listeners) {
      try {
        listener(advertisement);
      } catch (err) {
        this.#log.error({ err }, 'A listener failed on an advertisement');
      }
    }
  }
}
