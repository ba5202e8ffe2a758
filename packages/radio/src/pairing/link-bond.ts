import type { Connection } from '../hci/connection.ts';
import type { PairingListener } from '../interface.ts';
import type { BondKeys, KeyRing } from '../key-ring.ts';
import { PairingFailure } from './smp.ts';

/** The bond of one link's device: whether the link may use it, and whether it may replace it. */
export class LinkBond {
  /** The bond that this link was encrypted with, or has made. */
  inUse: BondKeys | undefined;
  readonly #connection: Connection;
  readonly #keys: KeyRing;
  readonly #listener: PairingListener | undefined;

  constructor(connection: Connection, keys: KeyRing, listener: PairingListener | undefined) {
    this.#connection = connection;
    this.#keys = keys;
    this.#listener = listener;
  }

  get stored(): BondKeys | undefined {
    return this.#keys.get(this.#connection.identity.address);
  }

  /** Rejects unless the bond is the link's user's. */
  async check({ address }: BondKeys): Promise<void> {
    await this.#listener?.checkBond(address);
  }

  /** The device has shown the key, so it knows the gateway by this link's address. */
  use(keys: BondKeys): void {
    this.inUse = keys;
    const { stored } = this;
    if (stored && !stored.central) this.#keys.put({ ...stored, central: this.#connection.ownAddress });
  }

  /** Tells the listener, and returns the error for the caller. */
  reportLostKey({ address }: BondKeys): PairingFailure {
    this.#listener?.keyLost?.(address);
    return new PairingFailure(
      'the device no longer has the key of its bond. Either it was reset, or another device poses as it. ' +
        'To pair anew, call forget() on the bonded device, and request it again',
    );
  }

  /** Only a device that has shown the key of a bond may replace that bond. */
  async keep(keys: BondKeys): Promise<void> {
    const { address, addressType } = keys;
    const existing = this.#keys.get(address);
    if (existing && !this.inUse?.ltk.equals(existing.ltk)) {
      await this.check(existing);
      throw this.reportLostKey(existing);
    }
    const { ownAddress: central, peer } = this.#connection;
    if (!this.#keys.put({ ...existing, ...keys, central }, peer)) {
      return this.#connection.log.warn({ address }, 'There is no room for another bond. Delete some.');
    }
    this.inUse = keys;
    this.#connection.identity = { address, addressType };
    this.#listener?.bonded(address);
  }
}
