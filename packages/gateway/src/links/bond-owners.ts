import { GattwayError } from '@gattway/protocol';
import type { Bond, BondOwner, Bonds, Unsubscribe } from '@gattway/radio/interface';
import type { BondStore, Logger } from '../ports.ts';

/** The tenant is left out where none made the bond. */
export type BondSummary = Bond & Partial<BondOwner>;

/**
 * Which tenant made each of the radio's bonds. A bond without a record is nobody's. A radio that holds its keys keeps
 * each record with them, so that no power cut can part the two, and the store's records, of BlueZ's bonds, are left alone.
 */
export class BondOwners {
  readonly #bonds: Bonds;
  readonly #store: BondStore;
  readonly #log: Logger;
  readonly #stopWatching: Unsubscribe;
  #lastChange: Promise<void> = Promise.resolve();

  constructor(bonds: Bonds, store: BondStore, log: Logger) {
    this.#bonds = bonds;
    this.#store = store;
    this.#log = log;
    this.#stopWatching = bonds.onRemoval(() => this.review());
    this.review();
  }

  /** Rejects unless the bond is this tenant's. */
  async check(address: string, tenantId: string): Promise<void> {
    if ((await this.#owners()).get(address)?.tenantId === tenantId) return;
    throw new GattwayError(
      'BondedElsewhere',
      "The device is bonded with the gateway for someone else. The gateway's operator can find the bond " +
        'with `gattway bond list`, and remove it with `gattway bond delete ADDRESS`.',
    );
  }

  record(address: string, owner: BondOwner, name: string | undefined): void {
    const { ring } = this.#bonds;
    if (ring) ring.describe(address, { owner, name });
    else this.#change(() => this.#store.save(address, owner));
  }

  async list(): Promise<BondSummary[]> {
    const [bonds, owners] = await Promise.all([this.#bonds.list(), this.#owners()]);
    return bonds.map((bond) => ({ ...bond, ...owners.get(bond.address) }));
  }

  async remove(address: string): Promise<void> {
    await this.#bonds.remove(address);
    this.review();
    await this.#lastChange;
  }

  /** Drops the records of bonds that have gone, or their tenants would inherit the devices' next ones. */
  review(): void {
    if (this.#bonds.ring) return;
    this.#change(async () => {
      // A radio that is away has lost no bonds.
      const bonds = await this.#bonds.list().catch(() => undefined);
      if (!bonds) return;
      for (const recorded of (await this.#store.list()).keys()) {
        if (!bonds.some(({ address }) => address === recorded)) await this.#store.remove(recorded);
      }
    });
  }

  close(): Promise<void> {
    this.#stopWatching();
    return this.#lastChange;
  }

  async #owners(): Promise<Map<string, BondOwner>> {
    await this.#lastChange;
    return this.#bonds.ring?.owners() ?? this.#store.list();
  }

  #change(change: () => Promise<void>): void {
    this.#lastChange = this.#lastChange
      .then(change)
      .catch((err: unknown) => this.#log.error({ err }, 'Cannot keep the record of who made a bond'));
  }
}
