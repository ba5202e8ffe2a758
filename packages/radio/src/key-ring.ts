import { LRUCache } from 'lru-cache';
import type { BondOwner, DeviceAddress } from './interface.ts';
import { Listeners } from './listeners.ts';
import { addressTest, isResolvable, partsOf, staticAddress, type AddressTest } from './private-address.ts';

export const MAX_BONDS = 500;
const MAX_RESOLVED = 8192;

/** What a bond leaves. The address is the device's identity, and the bytes are little-endian, as on the air. */
export interface BondKeys extends DeviceAddress {
  name?: string;
  owner?: BondOwner;
  /** The gateway's address in this bond, by which the device finds its side of it. Older bonds lack it until they are used. */
  central?: DeviceAddress;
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
  /** The site's static random address, which any controller can take. */
  ownAddress = staticAddress();
  /** Called with the address of a bond that was made, changed or removed. */
  readonly changes = new Listeners<string>();
  readonly #bonds = new Map<string, BondKeys>();
  /** By identity address. */
  readonly #tests = new Map<string, AddressTest>();
  /** Identity addresses, by the address that each device had when it first bonded. */
  readonly #byFirstAddress = new Map<string, string>();
  /** Whose each private address is, or '' if it is nobody's. */
  readonly #resolved = new LRUCache<string, string>({ max: MAX_RESOLVED });

  get all(): BondKeys[] {
    return [...this.#bonds.values()];
  }

  /** A full ring takes no further device: dropping a bond to make room could lock its owner out. */
  get isFull(): boolean {
    return this.#bonds.size >= MAX_BONDS;
  }

  get(identityAddress: string): BondKeys | undefined {
    return this.#bonds.get(identityAddress);
  }

  /**
   * `peer` is the address on the air during the pairing. A device that pairs again keeps its first address, and
   * its name and owner unless others are given. Returns false if there is no room.
   */
  put(keys: BondKeys, peer?: DeviceAddress): boolean {
    const { address, irk } = keys;
    const earlier = this.#bonds.get(address);
    if (this.isFull && !earlier) return false;
    const first = earlier ? earlier.firstAddress : (keys.firstAddress ?? peer?.address);
    const firstAddress = first === address ? undefined : first;
    const { name = earlier?.name, owner = earlier?.owner } = keys;
    this.#bonds.set(address, { ...keys, name, owner, firstAddress });
    if (firstAddress) this.#byFirstAddress.set(firstAddress, address);
    if (irk !== earlier?.irk) {
      this.#resolved.clear();
      // A key of zeros says that the device has no private addresses.
      if (irk?.some(Boolean)) this.#tests.set(address, addressTest(irk));
      else this.#tests.delete(address);
    }
    this.changes.emit(address);
    return true;
  }

  remove(address: string): void {
    const keys = this.#bonds.get(address);
    if (!keys) return;
    this.#bonds.delete(address);
    this.#tests.delete(address);
    if (keys.firstAddress) this.#byFirstAddress.delete(keys.firstAddress);
    this.changes.emit(address);
  }

  /** Whether the device may be on the air under an address other than its identity. */
  isPrivate(identityAddress: string): boolean {
    return this.#tests.has(identityAddress);
  }

  /** The bonded device that has or had this address. Any other device is returned as it is. */
  identify(device: DeviceAddress): DeviceAddress {
    const keys = this.#bonds.get(device.address) ?? this.#bonds.get(this.#resolve(device));
    return keys ? identityOf(keys) : device;
  }

  /** The bonded device that had this address when it first bonded. */
  byFirstAddress(address: string): DeviceAddress | undefined {
    const keys = this.#bonds.get(this.#byFirstAddress.get(address) ?? '');
    return keys && identityOf(keys);
  }

  #resolve(device: DeviceAddress): string {
    const { address } = device;
    const known = this.#byFirstAddress.get(address) ?? this.#resolved.get(address);
    if (known !== undefined || this.#tests.size === 0 || !isResolvable(device)) return known ?? '';
    const parts = partsOf(address);
    const [identity = ''] = [...this.#tests].find(([, test]) => test(parts)) ?? [];
    this.#resolved.set(address, identity);
    return identity;
  }
}

function identityOf({ address, addressType, firstAddress }: DeviceAddress): DeviceAddress {
  return { address, addressType, ...(firstAddress && { firstAddress }) };
}
