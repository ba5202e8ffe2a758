import { AdminError } from '@gattway/accounts';
import { DEFAULT_LIMIT } from '@gattway/accounts/cursors';
import { LRUCache } from 'lru-cache';

const WINDOW_MS = 60_000;
const ENTRIES_PER_REQUEST = 10;

/** Each is counted apart, so that neither listing nor issuing can use up the right to revoke. */
export type Budget = 'reading' | 'writing' | 'revoking';

interface Spender {
  role: string;
  tenant?: string;
}

interface Window {
  spent: number;
  endsAt: number;
}

export class OverBudget extends AdminError {
  /** Until the budget is whole again. */
  readonly seconds: number;

  constructor(message: string, seconds: number) {
    super('RateLimited', message);
    this.seconds = seconds;
  }
}

/** The requests that each role of each tenant may make in a minute. The operator has no limit. */
export class Budgets {
  readonly #perMinute: number;
  readonly #windows = new LRUCache<string, Window>({ max: 30_000, ttl: WINDOW_MS });

  constructor(perMinute: number) {
    this.#perMinute = perMinute;
  }

  spend(spender: Spender, budget: Budget): void {
    const window = this.#windowOf(spender, budget);
    if (window.spent >= this.#perMinute) throw this.#refusal(window, budget);
    window.spent++;
  }

  /**
   * A long listing counts as several requests. The most that it may cost is taken first, so that listings in
   * parallel cannot pass the budget. `list` gives the number of entries, and the rest is then refunded.
   */
  async payForListing(
    spender: Spender,
    limit: number | undefined,
    list: () => Promise<number>,
  ): Promise<void> {
    const window = this.#windowOf(spender, 'reading');
    if (window.spent > this.#perMinute) throw this.#refusal(window, 'reading');
    const reserved = Math.floor((limit ?? DEFAULT_LIMIT) / ENTRIES_PER_REQUEST);
    window.spent += reserved;
    try {
      const entries = await list();
      window.spent += Math.floor(entries / ENTRIES_PER_REQUEST);
    } finally {
      window.spent -= reserved;
    }
  }

  #windowOf({ role, tenant = '' }: Spender, budget: Budget): Window {
    const account = `${budget}:${role}:${tenant}`;
    const current = this.#windows.get(account);
    if (current) return current;
    const fresh = { spent: 0, endsAt: performance.now() + WINDOW_MS };
    if (role !== 'operator') this.#windows.set(account, fresh);
    return fresh;
  }

  #refusal({ endsAt }: Window, budget: Budget): OverBudget {
    const seconds = Math.max(1, Math.ceil((endsAt - performance.now()) / 1000));
    return new OverBudget(`A tenant may make ${this.#perMinute} requests a minute for ${budget}.`, seconds);
  }
}
