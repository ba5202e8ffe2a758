import { createHash } from 'node:crypto';
import { CallLimit } from '../call-limit.ts';
import type { Admission } from '../ports.ts';
import { OwnerGrants, type OwnerGrantsOptions } from './owner-grants.ts';
import { actsForSite, isExtensionOrigin } from './site.ts';

/** Of one tenant. An uplink has room for more, so other tenants' calls still get through. */
const STORE_CALLS_AT_ONCE = 16;

type GrantCacheOptions = Omit<OwnerGrantsOptions, 'owner' | 'storeCalls'>;

export interface GrantsHandle {
  ownerGrants: OwnerGrants;
  release(): void;
}

interface CacheEntry {
  tenantId: string;
  ownerGrants: OwnerGrants;
  loaded: Promise<void>;
  users: number;
}

function userOf({ claims, hello }: Admission): string | undefined {
  if (claims.subject !== undefined) return `subject:${claims.subject}`;
  // The browser's id opens its grants, so the store and the operator see only a hash.
  const { user } = hello.params;
  return user && `browser:${createHash('sha256').update(user).digest().toString('base64url', 0, 16)}`;
}

/** Whose grants a session shares, or nobody's. */
function holderOf(admission: Admission): string | undefined {
  const user = userOf(admission);
  // A page can answer its own chooser, so what it grants itself must not count in the extension, nor the reverse.
  if (actsForSite(admission)) return user && `extension:${user}`;
  // An extension that states no site may be acting for any.
  return admission.claims.extension && isExtensionOrigin(admission.origin) ? undefined : user;
}

/** Keeps each owner's grants in memory for as long as a session uses them. */
export class GrantCache {
  readonly #options: GrantCacheOptions;
  /** For each tenant that has owners in `#open`. */
  readonly #tenants = new Map<string, { storeCalls: CallLimit; users: number }>();
  readonly #open = new Map<string, CacheEntry>();
  /** The grants of sessions that have no user, which end with them. */
  readonly #unshared = new Set<OwnerGrants>();

  constructor(options: GrantCacheOptions) {
    this.#options = options;
  }

  async acquire(admission: Admission): Promise<GrantsHandle> {
    const user = holderOf(admission);
    const owner = { tenantId: admission.claims.tenantId, origin: admission.origin, user: user ?? '' };
    const tenant = this.#tenants.get(owner.tenantId) ?? {
      storeCalls: new CallLimit(STORE_CALLS_AT_ONCE),
      users: 0,
    };
    const options = { ...this.#options, owner, storeCalls: tenant.storeCalls };
    if (!user) {
      const ownerGrants = new OwnerGrants({ ...options, store: undefined });
      this.#unshared.add(ownerGrants);
      return { ownerGrants, release: () => void this.#unshared.delete(ownerGrants) };
    }

    const key = JSON.stringify(owner);
    const open = this.#open.get(key) ?? createEntry(options);
    this.#tenants.set(owner.tenantId, tenant);
    tenant.users++;
    this.#open.set(key, open);
    open.users++;
    const release = (): void => {
      if (--open.users === 0) this.#open.delete(key);
      if (--tenant.users === 0) this.#tenants.delete(owner.tenantId);
    };
    try {
      await open.loaded;
    } catch (error) {
      release();
      throw error;
    }
    return { ownerGrants: open.ownerGrants, release };
  }

  reviewIdentities(): void {
    for (const { ownerGrants } of this.#open.values()) ownerGrants.reviewIdentities();
    for (const ownerGrants of this.#unshared) ownerGrants.reviewIdentities();
  }

  async dropDeleted(hasTenant: (tenantId: string) => boolean): Promise<void> {
    const open = [...this.#open.values()].filter(({ tenantId }) => hasTenant(tenantId));
    await Promise.all(open.map(({ ownerGrants }) => ownerGrants.dropDeleted()));
  }
}

function createEntry(options: OwnerGrantsOptions): CacheEntry {
  const ownerGrants = new OwnerGrants(options);
  return { tenantId: options.owner.tenantId, ownerGrants, loaded: ownerGrants.load(), users: 0 };
}
