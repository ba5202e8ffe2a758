import { LRUCache } from 'lru-cache';
import type { DeviceAddress } from './interface.ts';
import { addressTest, isResolvable, type AddressTest } from './private-address.ts';

export const MAX_BONDS = 500;
const MAX_RESOLVED = 8192;

/** What a bond leaves. The address is the device's identity, and the bytes are little-endian, as on the air. */
export interface BondKeys extends DeviceAddress {
  name?: string;
  ltk: Buffer;
  /** Eight bytes. Like `ediv`, it is zero with Secure Connections. */
  rand: Buffer;
  ediv: number;
  keySize: number;
  isAuthenticated: boolean;
  isSecureConnections: boolean;
  irk?: Buffer;
}

/** The keys of the devices that the radio has bonded with. */
export class KeyRing {
  readonly #bonds = new Map<string, BondKeys>();
  readonly #tests = new Map<BondKeys, AddressTest>();
  /** Whose each private address is, or that it is nobody's. */
  readonly #resolved = new LRUCache<string, BondKeys | false>({ max: MAX_RESOLVED });

  /** A full ring takes no further device: dropping a bond to make room could lock its owner out. */
  get isFull(): boolean {
    return this.#bonds.size >= MAX_BONDS;
  }

  get(identityAddress: string): BondKeys | undefined {
    return this.#bonds.get(identityAddress);
  }

  /** Returns false if there is no room. */
  put(keys: BondKeys): boolean {
    if (this.isFull && !this.#bonds.has(keys.address)) return false;
    this.remove(keys.address);
    this.#bonds.set(keys.address, keys);
    // A key of zeros says that the device has no private addresses.
    if (keys.irk?.some(Boolean)) this.#tests.set(keys, addressTest(keys.irk));
    return true;
  }

  remove(address: string): void {
    const keys = this.#bonds.get(address);
    if (keys) this.#tests.delete(keys);
    this.#bonds.delete(address);
    this.#resolved.clear();
  }

  /** The identity behind an address on the air, which is that address unless a bond resolves it. */
  identify(device: DeviceAddress): DeviceAddress {
    if (this.#tests.size === 0 || !isResolvable(device)) return device;
    let keys = this.#resolved.get(device.address);
    if (keys === undefined) {
      keys = [...this.#tests].find(([, test]) => test(device.address))?.[0] ?? false;
      this.#resolved.set(device.address, keys);
    }
    return keys ? { address: keys.address, addressType: keys.addressType } : device;
  }
}
