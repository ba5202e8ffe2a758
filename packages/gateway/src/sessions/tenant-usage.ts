import { GattwayError, LIMITS } from '@gattway/protocol';
import { CallLimit } from '../call-limit.ts';
import type { Logger } from '../ports.ts';
import { TENANT_CANDIDATES } from '../scanning/chooser.ts';
import { WorkQueue } from '../work-queue.ts';

const RENEWALS_AT_ONCE = 4;
/** With far more filters in memory, each garbage collection would hold up every tenant. */
const FILTER_BYTES = 10 * 1024 * 1024;
/** A burst may spend this many seconds of a tenant's request rate at once. */
const BURST_SECONDS = 2;

/** What one tenant's sessions use together. */
export class TenantUsage {
  sessions = 0;
  readonly work: WorkQueue;
  readonly allowance = { candidates: TENANT_CANDIDATES, filterBytes: FILTER_BYTES };
  readonly #renewals = new CallLimit(RENEWALS_AT_ONCE);
  /** A leaky bucket: each request adds one, and it drains at the tenant's rate. */
  #debt = 0;
  #debtAt = 0;

  constructor(log: Logger) {
    this.work = new WorkQueue(log);
  }

  /** Checks a new token in the tenant's turn. There is room for every session to wait with one. */
  renew<Result>(verify: () => Promise<Result>): Promise<Result> {
    if (this.#renewals.waiting >= this.sessions + LIMITS.requestsInFlight)
      throw new GattwayError('RateLimited', 'This tenant has too many renewals waiting.');
    return this.#renewals.run(verify);
  }

  /** False if the tenant is over its rate. */
  takeRequest(requestsPerSecond: number): boolean {
    const now = performance.now();
    this.#debt = Math.max(0, this.#debt - ((now - this.#debtAt) / 1000) * requestsPerSecond);
    this.#debtAt = now;
    if (this.#debt + 1 > requestsPerSecond * BURST_SECONDS) return false;
    this.#debt++;
    return true;
  }

  /**
   * Whether this record can be dropped. It is kept until its bucket is empty, so that reconnecting earns no
   * fresh burst.
   */
  get isSpent(): boolean {
    return this.sessions === 0 && performance.now() - this.#debtAt > BURST_SECONDS * 1000;
  }
}
