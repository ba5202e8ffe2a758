import type { BondOwner, BondRing, Bonds } from '@gattway/radio/interface';
import type { BondStore, Logger } from '../ports.ts';

/** The bonds of one keeper, with the records of who made them. */
export interface KeptBonds {
  readonly bonds: Bonds;
  /** By the device's address. */
  owners(): Promise<Map<string, BondOwner>>;
  record(address: string, owner: BondOwner, name: string | undefined): void;
}

/** A key ring keeps each record with its keys, so that no power cut can part the two. */
export function ringBonds(bonds: Bonds, ring: BondRing): KeptBonds {
  return {
    bonds,
    owners: async () => ring.owners(),
    record: (address, owner, name) => ring.describe(address, { owner, name }),
  };
}

/** BlueZ has no place for the records, so they are in the store. */
export class BluezBonds implements KeptBonds {
  readonly bonds: Bonds;
  readonly #store: BondStore;
  readonly #log: Logger;
  #lastChange: Promise<void> = Promise.resolve();

  constructor(bonds: Bonds, store: BondStore, log: Logger) {
    this.bonds = bonds;
    this.#store = store;
    this.#log = log;
  }

  /** Resolves when the changes so far have been made, or have failed. */
  get settled(): Promise<void> {
    return this.#lastChange;
  }

  async owners(): Promise<Map<string, BondOwner>> {
    await this.#lastChange;
    return this.#store.list();
  }

  record(address: string, owner: BondOwner): void {
    this.#change(() => this.#store.save(address, owner));
  }

  /**
   * Drops the records of bonds that have gone, or their tenants would inherit the devices' next ones. Likewise where
   * a device has bonds with two adapters, since a record does not say which is meant.
   */
  review(): void {
    this.#change(async () => {
      // A radio that is away has lost no bonds.
      const bonds = await this.bonds.list().catch(() => undefined);
      if (!bonds) return;
      for (const recorded of (await this.#store.list()).keys()) {
        if (bonds.filter(({ address }) => address === recorded).length !== 1)
          await this.#store.remove(recorded);
      }
    });
  }

  #change(change: () => Promise<void>): void {
    this.#lastChange = this.#lastChange
      .then(change)
      .catch((err: unknown) => this.#log.error({ err }, 'Cannot keep the record of who made a bond'));
  }
}
