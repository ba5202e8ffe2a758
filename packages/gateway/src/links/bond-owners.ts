import { GattwayError } from '@gattway/protocol';
import type { Bond, BondKeeper, BondOwner, Bonds, Unsubscribe } from '@gattway/radio/interface';
import type { BondStore, Logger } from '../ports.ts';
import { BluezBonds, ringBonds, type KeptBonds } from './bond-keepers.ts';

/** The tenant is left out where none made the bond. */
export type BondSummary = Bond & Partial<BondOwner>;

/** Which tenant made each of the radio's bonds. A bond without a record is nobody's. */
export class BondOwners {
  readonly #kept: { ring?: KeptBonds; bluez?: BluezBonds };
  readonly #usualKeeper: BondKeeper;
  readonly #log: Logger;
  readonly #stopWatching: Unsubscribe;
  /** The addresses of the ring's bonds whose devices have failed to show the key to the bond's own tenant. */
  readonly #lost = new Set<string>();

  constructor(bonds: Bonds, store: BondStore, log: Logger) {
    const bluez = bonds.ring ? bonds.byKeeper?.bluez : bonds;
    this.#kept = {
      ...(bonds.ring && { ring: ringBonds(bonds.byKeeper?.ring ?? bonds, bonds.ring) }),
      ...(bluez && { bluez: new BluezBonds(bluez, store, log) }),
    };
    this.#usualKeeper = bonds.ring ? 'ring' : 'bluez';
    this.#log = log;
    this.#stopWatching = bonds.onRemoval(() => this.review());
    this.review();
  }

  /** Rejects unless the bond is this tenant's. */
  async check(address: string, tenantId: string, keeper = this.#usualKeeper): Promise<void> {
    if ((await this.#ownerOf(address, keeper)) !== tenantId) throw bondedElsewhere();
  }

  /** Rejects if the record of a bond of BlueZ's names another tenant. */
  async checkUnlisted(address: string, tenantId: string): Promise<void> {
    if (((await this.#ownerOf(address, 'bluez')) ?? tenantId) !== tenantId) throw bondedElsewhere();
  }

  record(address: string, owner: BondOwner, name: string | undefined, keeper = this.#usualKeeper): void {
    this.#lost.delete(address);
    this.#kept[keeper]?.record(address, owner, name);
  }

  /** Called only once `check` has passed. BlueZ never tells of a lost key. */
  noteLostKey(address: string): void {
    this.#lost.add(address);
  }

  /** The device has the key after all, so what lacked it was another. */
  noteLink(address: string): void {
    this.#lost.delete(address);
  }

  /** Removes a tenant's own bond, but only if the key is lost: the tenant's other users rely on one that works. */
  async removeIfLost(address: string, tenantId: string): Promise<void> {
    if (!this.#lost.has(address) || (await this.#ownerOf(address, 'ring')) !== tenantId) return;
    this.#log.info({ address, tenantId }, 'A tenant has given up a bond whose device had lost the key');
    this.#lost.delete(address);
    await this.#kept.ring?.bonds.remove(address);
  }

  async list(): Promise<BondSummary[]> {
    return (await Promise.all(Object.values(this.#kept).map((kept) => this.#list(kept)))).flat();
  }

  /** A device may have a bond with each keeper. `mayRemove` is asked about each, with '' for one that is nobody's. */
  async remove(address: string, mayRemove: (tenantId: string) => boolean = () => true): Promise<void> {
    const chosen: Bonds[] = [];
    for (const kept of Object.values(this.#kept)) {
      const bond = (await this.#list(kept)).find((each) => each.address === address);
      if (bond && mayRemove(bond.tenantId ?? '')) chosen.push(kept.bonds);
    }
    this.#lost.delete(address);
    await Promise.all(chosen.map((bonds) => bonds.remove(address)));
    this.review();
    await this.#kept.bluez?.settled;
  }

  /** Drops the records that have outlived their bonds. */
  review(): void {
    this.#kept.bluez?.review();
  }

  async close(): Promise<void> {
    this.#stopWatching();
    await this.#kept.bluez?.settled;
  }

  async #ownerOf(address: string, keeper: BondKeeper): Promise<string | undefined> {
    return (await this.#kept[keeper]?.owners())?.get(address)?.tenantId;
  }

  async #list(kept: KeptBonds): Promise<BondSummary[]> {
    const owners = await kept.owners();
    const bonds = await kept.bonds.list().catch(async (error: unknown) => {
      // While BlueZ is away, its records stand in for it, so that the ring's bonds can still be managed.
      if (!(await this.#kept.ring?.bonds.list())?.length) throw error;
      return [...owners.keys()].map((address) => ({ address }));
    });
    return bonds.map((bond) => ({ ...bond, ...owners.get(bond.address) }));
  }
}

function bondedElsewhere(): GattwayError {
  return new GattwayError(
    'BondedElsewhere',
    "The device is bonded with the gateway for someone else. The gateway's operator can find the bond " +
      'with `gattway bond list`, and remove it with `gattway bond delete ADDRESS`.',
  );
}
