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
  /** The addresses of the bonds whose devices have failed to show the key to the bond's own tenant. */
  readonly #lost = new Set<string>();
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
    this.#lost.delete(address);
    if (ring) ring.describe(address, { owner, name });
    else this.#change(() => this.#store.save(address, owner));
  }

  /** Called only once `check` has passed. */
  noteLostKey(address: string): void {
    this.#lost.add(address);
  }

  /** The device has the key after all, so what lacked it was another. */
  noteLink(address: string): void {
    this.#lost.delete(address);
  }

  /** Removes a tenant's own bond, but only if the key is lost: the tenant's other users rely on one that works. */
  async removeIfLost(address: string, tenantId: string): Promise<void> {
    if (!this.#lost.has(address) || (await this.#owners()).get(address)?.tenantId !== tenantId) return;
    this.#log.info({ address, tenantId }, 'A tenant has given up a bond whose device had lost the key');
    await this.remove(address);
  }

  async list(): Promise<BondSummary[]> {
    const [bonds, owners] = await Promise.all([this.#bonds.list(), this.#owners()]);
    return bonds.map((bond) => ({ ...bond, ...owners.get(bond.address) }));
  }

  async remove(address: string): Promise<void> {
    this.#lost.delete(address);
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
