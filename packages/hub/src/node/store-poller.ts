import type { Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { loadAssignments } from '../../../accounts/src/admin/gateway-rows.ts';
import { batchesOf } from '../../../accounts/src/store/batches.ts';
import type { Store } from '../../../accounts/src/store/store.ts';
import type { GatewayRow } from '../../../accounts/src/store/tables.ts';
import { loadResolver } from '../../../accounts/src/tokens/resolver.ts';
import type { Standing } from './gateway-state.ts';

const POLL_MS = 200;
/** A review that began longer ago than this vouches for nothing. */
const FRESH_MS = 1000;

/**
 * Carries changes in the store to the gateways that have joined this node. It reads the store itself, so a
 * revocation does not depend on NATS: one row while nothing changes, and else a few queries for all gateways.
 */
export class Review {
  readonly standings = new Set<Standing>();
  readonly #store: Store;
  readonly #log: Logger;
  readonly #timer: NodeJS.Timeout;
  #latest: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;
  #reviewedAt = -Infinity;
  #isFailing = false;

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
    this.#timer = setInterval(() => {
      if (this.standings.size > 0) void this.run();
    }, POLL_MS).unref();
  }

  get isFresh(): boolean {
    return performance.now() - this.#reviewedAt < FRESH_MS;
  }

  /** Resolves when a review that began after this call is done. Callers share reviews. */
  run(): Promise<void> {
    if (this.#next) return this.#next;
    const next = this.#latest.then(() => {
      this.#next = undefined;
      return this.#attempt();
    });
    this.#latest = next.catch(() => undefined);
    return (this.#next = next);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#latest;
  }

  async #attempt(): Promise<void> {
    const startedAt = performance.now();
    try {
      await this.#review([...this.standings]);
      this.#reviewedAt = startedAt;
      this.#isFailing = false;
    } catch (err) {
      if (!this.#isFailing) this.#log.error({ err }, 'Cannot read changes from the store');
      this.#isFailing = true;
      throw new GattwayError('InternalError', 'The hub cannot read its store just now.');
    }
  }

  async #review(standings: Standing[]): Promise<void> {
    const { db } = this.#store;
    // The revision is read first, so that a change made meanwhile is found by the next review.
    const { latest } = await this.#store.revisions();

    const stale = standings.filter(({ revision }) => revision !== latest);
    const ids = stale.map(({ id }) => id);
    const rows = new Map<string, GatewayRow>();
    for (const batch of batchesOf(ids)) {
      for (const row of await db.selectFrom('gateways').selectAll().where('id', 'in', batch).execute()) {
        rows.set(row.id, row);
      }
    }
    const assignments = await loadAssignments(db, ids);
    for (const standing of stale)
      standing.update(latest, rows.get(standing.id), assignments.get(standing.id));

    const due = standings.flatMap((standing) => standing.due().map((watched) => ({ standing, watched })));
    const resolve = await loadResolver(
      db,
      due.map(({ watched }) => watched.token),
    );
    for (const { standing, watched } of due) standing.judge(watched, resolve(watched.token));
  }
}
