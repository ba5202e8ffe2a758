import { GattwayError } from '@gattway/protocol';
import type { Bond, BondKeeper, BondOwner, Bonds, Unsubscribe } from '@gattway/radio/interface';
import type { BondStore, Logger } from '../ports.ts';

const KEEPERS: BondKeeper[] = ['ring', 'bluez'];

/** The tenant is left out where none made the bond. */
export type BondSummary = Bond & Partial<BondOwner>;

/**
 * Which tenant made each of the radio's bonds. A bond without a record is nobody's. A key ring keeps each record with
 * its keys, so that no power cut can part the two. The store's records are of BlueZ's bonds, and are left alone without it.
 */
export class BondOwners {
  readonly #bonds: Bonds;
  readonly #byKeeper: Partial<Record<BondKeeper, Bonds>>;
  readonly #usualKeeper: BondKeeper;
  readonly #store: BondStore;
  readonly #log: Logger;
  readonly #stopWatching: Unsubscribe;
  /** The addresses of the bonds whose devices have failed to show the key to the bond's own tenant. */
  readonly #lost = new Set<string>();
  #lastChange: Promise<void> = Promise.resolve();

  constructor(bonds: Bonds, store: BondStore, log: Logger) {
    this.#bonds = bonds;
    this.#usualKeeper = bonds.ring ? 'ring' : 'bluez';
    this.#byKeeper = bonds.byKeeper ?? { [this.#usualKeeper]: bonds };
    this.#store = store;
    this.#log = log;
    this.#stopWatching = bonds.onRemoval(() => this.review());
    this.review();
  }

  /** Rejects unless the bond is this tenant's. */
  async check(address: string, tenantId: string, keeper = this.#usualKeeper): Promise<void> {
    if ((await this.#owners(keeper)).get(address)?.tenantId === tenantId) return;
    throw new GattwayError(
      'BondedElsewhere',
      "The device is bonded with the gateway for someone else. The gateway's operator can find the bond " +
        'with `gattway bond list`, and remove it with `gattway bond delete ADDRESS`.',
    );
  }

  /** Rejects if the record of a bond of BlueZ's names another tenant. */
  async checkUnlisted(address: string, tenantId: string): Promise<void> {
    if ((await this.#owners('bluez')).has(address)) await this.check(address, tenantId, 'bluez');
  }

  record(address: string, owner: BondOwner, name: string | undefined, keeper = this.#usualKeeper): void {
    this.#lost.delete(address);
    if (keeper === 'ring') this.#bonds.ring?.describe(address, { owner, name });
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
    // BlueZ never tells of a lost key.
    const keeper = this.#usualKeeper;
    if (!this.#lost.has(address) || (await this.#owners(keeper)).get(address)?.tenantId !== tenantId) return;
    this.#log.info({ address, tenantId }, 'A tenant has given up a bond whose device had lost the key');
    await this.#removeFrom([keeper], address);
  }

  async list(): Promise<BondSummary[]> {
    return (await Promise.all(KEEPERS.map((keeper) => this.#list(keeper)))).flat();
  }

  /** A device may have a bond with each keeper. `mayRemove` is asked about each, with '' for one that is nobody's. */
  async remove(address: string, mayRemove: (tenantId: string) => boolean = () => true): Promise<void> {
    const keepers: BondKeeper[] = [];
    for (const keeper of KEEPERS) {
      const bond = (await this.#list(keeper)).find((each) => each.address === address);
      if (bond && mayRemove(bond.tenantId ?? '')) keepers.push(keeper);
    }
    await this.#removeFrom(keepers, address);
  }

  /**
   * Drops the records of bonds that have gone, or their tenants would inherit the devices' next ones. Likewise where
   * a device has bonds with two adapters, since a record does not say which is meant.
   */
  review(): void {
    const { bluez } = this.#byKeeper;
    if (!bluez) return;
    this.#change(async () => {
      // A radio that is away has lost no bonds.
      const bonds = await bluez.list().catch(() => undefined);
      if (!bonds) return;
      for (const recorded of (await this.#store.list()).keys()) {
        if (bonds.filter(({ address }) => address === recorded).length !== 1)
          await this.#store.remove(recorded);
      }
    });
  }

  close(): Promise<void> {
    this.#stopWatching();
    return this.#lastChange;
  }

  async #list(keeper: BondKeeper): Promise<BondSummary[]> {
    const kept = this.#byKeeper[keeper];
    if (!kept) return [];
    const owners = await this.#owners(keeper);
    const bonds = await kept.list().catch(async (error: unknown) => {
      // While BlueZ is away, its records stand in for it, so that the ring's bonds can still be managed.
      if (!(await this.#byKeeper.ring?.list())?.length) throw error;
      return [...owners.keys()].map((address) => ({ address }));
    });
    return bonds.map((bond) => ({ ...bond, ...owners.get(bond.address) }));
  }

  async #removeFrom(keepers: BondKeeper[], address: string): Promise<void> {
    this.#lost.delete(address);
    await Promise.all(keepers.map(async (keeper) => this.#byKeeper[keeper]?.remove(address)));
    this.review();
    await this.#lastChange;
  }

  async #owners(keeper: BondKeeper): Promise<Map<string, BondOwner>> {
    await this.#lastChange;
    return keeper === 'bluez' ? this.#store.list() : (this.#bonds.ring?.owners() ?? new Map());
  }

  #change(change: () => Promise<void>): void {
    this.#lastChange = this.#lastChange
      .then(change)
      .catch((err: unknown) => this.#log.error({ err }, 'Cannot keep the record of who made a bond'));
  }
}
