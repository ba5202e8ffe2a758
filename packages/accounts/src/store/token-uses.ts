import type { Claims, Logger } from '@gattway/gateway';
import { SerialTask } from '../serial-task.ts';
import { batchesOf } from './batches.ts';
import type { Store } from './store.ts';

/** A use within this time of the recorded one is not written. */
const RESOLUTION_MS = 60_000;
const MAX_WAITING = 50_000;

/** The tokens of one key that were used since the last batch. They share a time, so that one query has them all. */
interface Uses {
  tenantId: string;
  tokenIds: Set<string>;
  at: number;
}

/** Records when tokens were last used, in batches. It only serves listings, so what cannot be written is dropped. */
export class TokenUses {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #flushMs: number;
  readonly #writing = new SerialTask(() => this.#write());
  #byKey = new Map<string, Uses>();
  #waiting = 0;

  constructor(store: Store, log: Logger, flushMs = 10_000) {
    this.#store = store;
    this.#log = log;
    this.#flushMs = flushMs;
  }

  record({ tenantId, keyId, tokenId }: Pick<Claims, 'tenantId' | 'keyId' | 'tokenId'>): void {
    if (this.#waiting >= MAX_WAITING) return;
    const tokenIds = this.#byKey.get(keyId)?.tokenIds ?? new Set();
    if (!tokenIds.has(tokenId)) this.#waiting++;
    this.#byKey.set(keyId, { tenantId, tokenIds: tokenIds.add(tokenId), at: Date.now() });
    this.#writing.schedule(this.#flushMs);
  }

  /** Never rejects. */
  flush(): Promise<void> {
    return this.#writing.run();
  }

  close(): Promise<void> {
    return this.#writing.finish();
  }

  async #write(): Promise<void> {
    const byKey = this.#byKey;
    this.#byKey = new Map();
    this.#waiting = 0;
    try {
      for (const [keyId, { tenantId, tokenIds, at }] of byKey) {
        for (const batch of batchesOf([...tokenIds])) {
          // A token that was signed offline has no row, and must not mark an issued one whose id it has taken.
          await this.#store.db
            .updateTable('tokens')
            .set({ used_at: at })
            .where((eb) => eb.and({ tenant_id: tenantId, key_id: keyId }))
            .where('id', 'in', batch)
            .where((eb) => eb('used_at', 'is', null).or('used_at', '<=', at - RESOLUTION_MS))
            .execute();
        }
      }
    } catch (err) {
      this.#log.warn({ err }, 'Cannot record when tokens were used');
    }
  }
}
