import type { Logger } from '@gattway/gateway';
import type { Store } from './store.ts';

const POLL_MS = 500;

export interface StoreWatch {
  /** Resolves when every change made before this call has been loaded. Rejects if it could not be. After `stop`, it loads nothing. */
  refresh(this: void): Promise<void>;
  stop(this: void): Promise<void>;
}

/**
 * Calls `load` now, and again after changes, whichever process made them. Calls never overlap, and one that
 * fails is made again. While nothing changes, it reads one row.
 */
export async function watchStore(store: Store, load: () => Promise<void>, log: Logger): Promise<StoreWatch> {
  let loaded: number | undefined;
  let isFailing = false;
  let isStopped = false;
  let current: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;

  async function poll(): Promise<void> {
    next = undefined;
    if (isStopped) return;
    // The revision is read first, so that a change made meanwhile is found by the next poll.
    const { latest } = await store.revisions();
    if (latest !== loaded) await load();
    loaded = latest;
    isFailing = false;
  }

  function refresh(): Promise<void> {
    next ??= current.then(poll);
    current = next.catch(() => undefined);
    return next;
  }

  function report(err: unknown): void {
    if (!isFailing) log.warn({ err }, 'Cannot load changes from the store');
    isFailing = true;
  }

  await refresh();
  const timer = setInterval(() => void (next ?? refresh().catch(report)), POLL_MS).unref();
  return {
    refresh,
    async stop() {
      isStopped = true;
      clearInterval(timer);
      await current;
    },
  };
}
