import { LIMITS } from '@gattway/protocol';
import type { Advertisement, Radio, Unsubscribe } from '@gattway/radio/interface';
import { LRUCache } from 'lru-cache';
import type { DeviceIdentity, Logger } from '../ports.ts';
import type { Job, WorkQueue } from '../work-queue.ts';
import { Advertiser } from './advertiser.ts';

/** A tenant whose listeners are this many advertisements behind misses the next ones. */
const MAX_UNHEARD = 2 * LIMITS.devicesInRange;

/** `summary` has the content of all the device's recent packets, and is what filters and rules look at. */
type Listener = (summary: Advertisement, packet: Advertisement) => void;

/** The listeners of one tenant. */
interface Audience {
  listeners: Set<Listener>;
  unheard: Parameters<Listener>[];
}

/** The one scan that every chooser, watch and scan shares. It runs while anyone listens. */
export class SharedScan {
  readonly #radio: Radio;
  readonly #log: Logger;
  readonly #audiences = new Map<WorkQueue, Audience>();
  readonly #advertisers = new LRUCache<string, Advertiser>({ max: LIMITS.devicesInRange });
  #stopScan: Unsubscribe | undefined;

  constructor(radio: Radio, log: Logger) {
    this.#radio = radio;
    this.#log = log;
  }

  get listeners(): number {
    return [...this.#audiences.values()].reduce((sum, { listeners }) => sum + listeners.size, 0);
  }

  /** The listener is called in the turns of `work`. */
  listen(work: WorkQueue, listener: Listener): Unsubscribe {
    const audience = this.#audiences.get(work) ?? { listeners: new Set(), unheard: [] };
    this.#audiences.set(work, audience);
    audience.listeners.add(listener);
    this.#stopScan ??= this.#radio.scan((advertisement) => this.#hear(advertisement));
    return () => {
      if (!audience.listeners.delete(listener) || audience.listeners.size > 0) return;
      this.#audiences.delete(work);
      if (this.#audiences.size > 0) return;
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
    for (const [work, audience] of this.#audiences) {
      if (audience.unheard.length >= MAX_UNHEARD) continue;
      if (audience.unheard.push([advertiser.summary, packet]) === 1) work.run(this.#tell(audience));
    }
  }

  *#tell({ listeners, unheard }: Audience): Job {
    for (let next = unheard[0]; next; next = unheard[0]) {
      for (const listener of [...listeners]) {
        try {
          if (listeners.has(listener)) listener(...next);
        } catch (err) {
          this.#log.error({ err }, 'A listener failed on an advertisement');
        }
        yield;
      }
      unheard.shift();
    }
  }
}
