import {
  loadAssignments,
  batchesOf,
  loadResolver,
  SerialTask,
  type Store,
  type GatewayRow,
} from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { GatewayState } from './gateway-state.ts';
import { shareThread } from './time-slice.ts';

/** Each token may have a tenant of its own, whose rules are parsed in one go. */
const TOKENS_AT_ONCE = 100;
const POLL_MS = 200;
/** The result of a poll that began longer ago than this is too old to renew a lease with. */
const FRESH_MS = 1000;

/**
 * Carries changes in the store to the gateways that have joined this node. It reads the store itself, so a
 * revocation does not depend on NATS: one row while nothing changes, and else a few queries for all gateways.
 */
export class StorePoller {
  readonly states = new Set<GatewayState>();
  readonly #store: Store;
  readonly #log: Logger;
  readonly #timer: NodeJS.Timeout;
  readonly #polling = new SerialTask(() => this.#attempt());
  #polledAt = -Infinity;
  #isFailing = false;

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
    this.#timer = setInterval(() => {
      if (this.states.size > 0) void this.run();
    }, POLL_MS).unref();
  }

  get isFresh(): boolean {
    return performance.now() - this.#polledAt < FRESH_MS;
  }

  /** Resolves when a poll that began after this call is done. Callers share polls. */
  run(): Promise<void> {
    return this.#polling.run();
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.#polling.stop();
  }

  async #attempt(): Promise<void> {
    const startedAt = performance.now();
    try {
      await this.#poll([...this.states]);
      this.#polledAt = startedAt;
      this.#isFailing = false;
    } catch (err) {
      if (!this.#isFailing) this.#log.error({ err }, 'Cannot read changes from the store');
      this.#isFailing = true;
      throw new GattwayError('InternalError', 'The hub cannot read its store just now.');
    }
  }

  async #poll(states: GatewayState[]): Promise<void> {
    const { db } = this.#store;
    // The revision is read first, so that a change made meanwhile is found by the next poll.
    const { latest } = await this.#store.revisions();

    const stale = states.filter(({ revision }) => revision !== latest);
    const ids = stale.map(({ id }) => id);
    const rows = new Map<string, GatewayRow>();
    for (const batch of batchesOf(ids)) {
      for (const row of await db.selectFrom('gateways').selectAll().where('id', 'in', batch).execute()) {
        rows.set(row.id, row);
      }
    }
    const assignments = await loadAssignments(db, ids);
    for (const state of stale) state.update(latest, rows.get(state.id), assignments.get(state.id));

    const due = states.flatMap((state) => state.due().map((watched) => ({ state, watched })));
    for (const batch of batchesOf(due, TOKENS_AT_ONCE)) {
      const tokens = batch.map(({ watched }) => watched.token);
      const resolve = await loadResolver(db, tokens);
      for (const { state, watched } of batch) {
        await shareThread();
        state.recheck(watched, resolve(watched.token));
      }
    }
  }
}
