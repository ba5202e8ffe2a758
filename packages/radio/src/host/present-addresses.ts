import { LRUCache } from 'lru-cache';
import type { Advertisement, DeviceAddress, Unsubscribe } from '../interface.ts';
import { MAX_BONDS, type KeyRing } from '../key-ring.ts';
import { Listeners } from '../listeners.ts';

/** A device that has been silent for this long is listened for before it is called. */
const MEMORY_MS = 30_000;

/** The address under which each bonded device with private addresses was last heard, by any radio. */
export class PresentAddresses {
  readonly #keys: KeyRing;
  readonly #heard = new LRUCache<string, DeviceAddress>({ max: MAX_BONDS, ttl: MEMORY_MS });
  readonly #moves = new Listeners<string>();

  constructor(keys: KeyRing) {
    this.#keys = keys;
  }

  /** Gives the advertisement under its device's identity. */
  hear(advertisement: Advertisement): Advertisement {
    const identity = this.#keys.identify(advertisement);
    if (identity === advertisement) return advertisement;
    const { address, addressType, connectable } = advertisement;
    if (connectable && this.#keys.isPrivate(identity.address)) {
      const hasMoved = this.#heard.get(identity.address)?.address !== address;
      this.#heard.set(identity.address, { address, addressType });
      if (hasMoved) this.#moves.emit(identity.address);
    }
    return { ...advertisement, ...identity };
  }

  /** Many devices hand over a resolving key and never use it, so one that bonded under its identity is called by that. */
  of(identity: DeviceAddress): DeviceAddress | undefined {
    return this.#heard.get(identity.address) ?? (identity.firstAddress ? undefined : identity);
  }

  /** Calls `listener` when the device is heard under another address than `of` gave. */
  watch(identity: DeviceAddress, listener: () => void): Unsubscribe {
    const present = this.of(identity)?.address;
    return this.#moves.add((address) => {
      if (address === identity.address && this.of(identity)?.address !== present) listener();
    });
  }
}
