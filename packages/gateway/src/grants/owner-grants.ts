import { createHmac } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { GattwayError, LIMITS } from '@gattway/protocol';
import type { BondRing, DeviceAddress } from '@gattway/radio/interface';
import type { CallLimit } from '../call-limit.ts';
import type { Grant, GrantOwner, GrantStore, Logger } from '../ports.ts';
import { lastingAddress, underIdentity, underLastingAddress } from './lasting-address.ts';

/** Unbonded devices that rotate their address leave grants behind, so past this many the oldest goes. */
const MAX_GRANTS = 256;

export interface OwnerGrantsOptions {
  owner: GrantOwner;
  /** Left out for grants that end with their session. */
  store?: GrantStore;
  /** Shared by all owners of the tenant. */
  storeCalls: CallLimit;
  deviceIdKey: Uint8Array;
  ring?: BondRing;
  log: Logger;
}

/** One owner's grants, by device id. All of that owner's sessions share this object. */
export class OwnerGrants {
  /** Called with the id of a device whose grant was made, grew or ended, and the grant as it was. */
  readonly listeners = new Set<(id: string, before: Grant | undefined) => void>();
  readonly #options: OwnerGrantsOptions;
  readonly #grants = new Map<string, Grant>();
  /** By id: grants that could not be stored, as on a full disk. They last until the owner's last session ends. */
  readonly #unsaved = new Map<string, Grant>();
  #lastStoreCall: Promise<unknown> = Promise.resolve();

  constructor(options: OwnerGrantsOptions) {
    this.#options = options;
  }

  get grants(): ReadonlyMap<string, Grant> {
    return this.#grants;
  }

  /** Opaque, stable, and different for each tenant and origin. */
  idOf(device: DeviceAddress): string {
    const { owner, deviceIdKey } = this.#options;
    const hmac = createHmac('sha256', deviceIdKey).update(
      JSON.stringify([owner.tenantId, owner.origin, lastingAddress(device)]),
    );
    return hmac.digest().toString('base64', 0, 16);
  }

  load(): Promise<void> {
    return this.#inTurn(async (store, owner) => {
      for (const grant of await store.list(owner))
        this.#grants.set(this.idOf(grant.device), underIdentity(grant, this.#options.ring));
    });
  }

  /** Follows the identities that bonds have revealed, or no longer tell. */
  reviewIdentities(): void {
    for (const [id, before] of this.#grants) {
      const grant = underIdentity(before, this.#options.ring);
      if (grant === before) continue;
      this.#grants.set(id, grant);
      this.#announce(id, before);
    }
  }

  /** Ends the grants that someone else has deleted from the store. */
  dropDeleted(): Promise<void> {
    return this.#inTurn(async (store, owner) => {
      const stored = new Set((await store.list(owner)).map(({ device }) => device.address));
      for (const [id, grant] of this.#grants) {
        if (!stored.has(lastingAddress(grant.device)) && !this.#unsaved.has(id)) this.#drop(id);
      }
    });
  }

  /** Adds to what the device's grant already holds. Resolves with whether it now gives more. */
  async extend(addition: Grant): Promise<boolean> {
    const { device, services, companies } = underIdentity(addition, this.#options.ring);
    const id = this.idOf(device);
    const before = this.#grants.get(id);
    const earlier = before ?? { services: [], companies: [] };
    const grant: Grant = {
      device: { ...device, name: device.name ?? before?.device.name },
      services: services && earlier.services && union(earlier.services, services),
      companies: union(earlier.companies, companies),
    };
    const isSame = before !== undefined && isDeepStrictEqual(before, grant);
    if (isSame && !this.#unsaved.has(id) && [...this.#grants.keys()].at(-1) === id) return false;
    this.#grants.delete(id);
    this.#grants.set(id, grant);
    this.#unsaved.set(id, grant);
    if (!isSame) this.#announce(id, before);
    try {
      const [oldest] = this.#grants.keys();
      if (oldest && this.#grants.size > MAX_GRANTS) await this.remove(oldest);
      await this.#inTurn(async (store, owner) => {
        if (this.#grants.has(id)) await store.save(owner, underLastingAddress(grant));
        if (this.#unsaved.get(id) === grant) this.#unsaved.delete(id);
      });
    } catch (err) {
      this.#options.log.warn({ err }, 'A grant could not be stored, and will end with its sessions');
    }
    return (
      !before ||
      grant.services?.length !== before.services?.length ||
      grant.companies.length !== before.companies.length
    );
  }

  async remove(id: string): Promise<void> {
    const grant = this.#grants.get(id);
    if (!grant) return;
    this.#drop(id);
    await this.#inTurn((store, owner) => store.remove(owner, lastingAddress(grant.device)));
  }

  #drop(id: string): void {
    const before = this.#grants.get(id);
    this.#grants.delete(id);
    this.#unsaved.delete(id);
    this.#announce(id, before);
  }

  #announce(id: string, before: Grant | undefined): void {
    for (const listener of this.listeners) listener(id, before);
  }

  /** One store call at a time, so that the store sees changes in the order they were made. */
  #inTurn(call: (store: GrantStore, owner: GrantOwner) => Promise<void>): Promise<void> {
    const { store, owner, storeCalls } = this.#options;
    if (!store) return Promise.resolve();
    const done = this.#lastStoreCall.then(() => storeCalls.run(() => call(store, owner)));
    this.#lastStoreCall = done.catch(() => undefined);
    return done;
  }
}

function union<T>(a: T[], b: T[]): T[] {
  const all = [...new Set([...a, ...b])];
  if (all.length <= LIMITS.optionalEntries) return all;
  throw new GattwayError(
    'LimitExceeded',
    `A grant holds at most ${LIMITS.optionalEntries} services, and as many companies.`,
  );
}
