import { createHash } from 'node:crypto';
import type { Admission } from '../ports.ts';
import { OwnerGrants, type OwnerGrantsOptions } from './owner-grants.ts';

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

/** Keeps each owner's grants in memory for as long as a session uses them. */
export class GrantCache {
  readonly #options: Omit<OwnerGrantsOptions, 'owner'>;
  readonly #open = new Map<string, CacheEntry>();

  constructor(options: Omit<OwnerGrantsOptions, 'owner'>) {
    this.#options = options;
  }

  async acquire(admission: Admission): Promise<GrantsHandle> {
    const user = userOf(admission);
    const owner = { tenantId: admission.claims.tenantId, origin: admission.origin, user: user ?? '' };
    if (!user)
      return { ownerGrants: new OwnerGrants({ ...this.#options, owner, store: undefined }), release() {} };

    const key = JSON.stringify(owner);
    const open = this.#open.get(key) ?? createEntry({ ...this.#options, owner });
    this.#open.set(key, open);
    open.users++;
    const release = (): void => {
      if (--open.users === 0) this.#open.delete(key);
    };
    try {
      await open.loaded;
    } catch (error) {
      release();
      throw error;
    }
    return { ownerGrants: open.ownerGrants, release };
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
