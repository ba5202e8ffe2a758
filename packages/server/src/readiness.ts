import { withDeadline, type Store } from '@gattway/accounts';

const PROBE_MS = 2000;

/** Returns a check that says why the store cannot be read, if it cannot. Callers need no key, so they share one query. */
export function storeProbe(store: Store): () => Promise<string | undefined> {
  let reading: Promise<unknown> | undefined;
  return () => {
    reading ??= store.revisions().finally(() => (reading = undefined));
    return withDeadline(reading, PROBE_MS, 'Reading the store').then(
      () => undefined,
      () => 'The server cannot read its store, so it cannot learn of revocations.',
    );
  };
}
