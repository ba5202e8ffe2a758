import type { Grant, GrantOwner, GrantStore, Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { withDeadline } from '../deadline.ts';
import type { StoredGrants } from './grant-store.ts';
import { StoreError } from './store-error.ts';

const RETRY_MS = 1000;
const FORGET_MS = 1000;
const MAX_WAITING = 10_000;

/** `update` never inserts, so a write that comes late cannot bring back a grant that was deleted meanwhile. */
type Write = { kind: 'save' | 'update'; grant: Grant } | { kind: 'remove' };

/** Grants whose writing nobody waits for. While the store is locked or full, they wait in memory. */
export class GrantBacklog implements GrantStore {
  readonly #stored: StoredGrants;
  readonly #log: Logger;
  /** The latest unwritten state of each grant, by owner and then by address. */
  readonly #waiting = new Map<string, Map<string, Write>>();
  #size = 0;
  #isFailing = false;

  constructor(stored: StoredGrants, log: Logger) {
    this.#stored = stored;
    this.#log = log;
  }

  async list(owner: GrantOwner): Promise<Grant[]> {
    const waiting = [...(this.#waiting.get(keyOf(owner)) ?? [])];
    const grants = new Map((await this.#stored.list(owner)).map((grant) => [grant.device.address, grant]));
    for (const [address, write] of waiting) {
      const wasStored = grants.delete(address);
      if (write.kind === 'save' || (write.kind === 'update' && wasStored)) grants.set(address, write.grant);
    }
    return [...grants.values()];
  }

  async save(owner: GrantOwner, grant: Grant): Promise<void> {
    const { address } = grant.device;
    const earlier = this.#waiting.get(keyOf(owner))?.get(address);
    const isUpdate = earlier?.kind !== 'remove' && (await this.#stored.has(owner, address));
    this.#add(owner, address, { kind: isUpdate ? 'update' : 'save', grant }).catch(() => undefined);
  }

  /** The grant ends at once. The client is told if that is not on the disk yet. */
  async remove(owner: GrantOwner, address: string): Promise<void> {
    const written = this.#add(owner, address, { kind: 'remove' });
    await withDeadline(written, FORGET_MS, 'Forgetting').catch((error: unknown) => {
      const cause = error instanceof StoreError ? error.summary : 'The store is locked or slow.';
      throw new GattwayError(
        'InternalError',
        `The device is forgotten, but returns if the gateway restarts before it can store that. ${cause}`,
      );
    });
  }

  #add(owner: GrantOwner, address: string, write: Write): Promise<void> {
    const writes = this.#waiting.get(keyOf(owner)) ?? new Map<string, Write>();
    if (!writes.has(address)) {
      if (this.#size >= MAX_WAITING) {
        throw new GattwayError('InternalError', 'The gateway cannot write to its store just now.');
      }
      this.#size++;
    }
    this.#waiting.set(keyOf(owner), writes.set(address, write));
    return this.#write(owner, address, write);
  }

  async #write(owner: GrantOwner, address: string, write: Write): Promise<void> {
    const key = keyOf(owner);
    const isLatest = (): boolean => this.#waiting.get(key)?.get(address) === write;
    try {
      if (write.kind === 'remove') await this.#stored.remove(owner, address);
      else await this.#stored[write.kind](owner, write.grant);
      this.#isFailing = false;
    } catch (err) {
      if (!this.#isFailing) this.#log.warn({ err }, 'A change to a grant could not be stored');
      this.#isFailing = true;
      // Any other error is final: the tenant has been deleted, or the store is closed.
      if (err instanceof StoreError) {
        const retry = (): unknown => isLatest() && this.#write(owner, address, write).catch(() => undefined);
        setTimeout(retry, RETRY_MS).unref();
        throw err;
      }
    }
    if (!isLatest()) return;
    this.#size--;
    this.#waiting.get(key)?.delete(address);
    if (this.#waiting.get(key)?.size === 0) this.#waiting.delete(key);
  }
}

function keyOf({ tenantId, origin, user }: GrantOwner): string {
  return JSON.stringify([tenantId, origin, user]);
}
