import { setTimeout as sleep } from 'node:timers/promises';

/** Syncs are no closer than this, so that a burst of clients shares one. */
const PAUSE_MS = 50;
const RETRY_MS = 500;
/** One renewal in this many lists every ticket, so that the hub forgets those of ended sessions. */
const ALL_EVERY = 8;

/**
 * Syncs with the hub twice a lease, and whenever there is cause. That is the uplink's heartbeat too: a
 * hub that is silent, or cannot read its store, no longer renews the lease, and its clients are detached.
 */
export class Lease {
  readonly #sync: (all: boolean) => Promise<void>;
  readonly #expiry: NodeJS.Timeout;
  readonly #renewal: NodeJS.Timeout;
  #due: 'new' | 'all' | undefined;
  #isSyncing = true;
  #isOver = false;

  constructor(leaseMs: number, sync: (all: boolean) => Promise<void>, onExpiry: () => void) {
    let renewals = 0;
    this.#sync = sync;
    this.#expiry = setTimeout(onExpiry, leaseMs);
    this.#renewal = setInterval(() => this.request(++renewals % ALL_EVERY === 0), leaseMs / 2);
  }

  /** Makes the first sync, and rejects if that fails. */
  async begin(): Promise<void> {
    await this.#renew(true);
    void this.#syncWhileDue();
  }

  request(all: boolean): void {
    this.#due = all ? 'all' : (this.#due ?? 'new');
    if (!this.#isSyncing) void this.#syncWhileDue();
  }

  end(): void {
    this.#isOver = true;
    clearTimeout(this.#expiry);
    clearInterval(this.#renewal);
  }

  async #renew(all: boolean): Promise<void> {
    await this.#sync(all);
    if (!this.#isOver) this.#expiry.refresh();
  }

  async #syncWhileDue(): Promise<void> {
    this.#isSyncing = true;
    while (this.#due) {
      await sleep(PAUSE_MS, undefined, { ref: false });
      if (this.#isOver) return;
      const all = this.#due === 'all';
      this.#due = undefined;
      await this.#renew(all).catch(async () => {
        this.#due = 'all';
        await sleep(RETRY_MS, undefined, { ref: false });
      });
    }
    this.#isSyncing = false;
  }
}
