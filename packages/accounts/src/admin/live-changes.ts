import type { Logger } from '@gattway/gateway';
import type { Change } from '../store/change-log.ts';
import type { RecordChange, Store } from '../store/store.ts';

/** For what a running gateway has already done. A store that cannot be written must not make that seem to have failed. */
export function liveChangeRecorder(store: Store, log?: Logger): RecordChange {
  return (change: Change) =>
    store
      .change((_, record) => record(change))
      .catch((err: unknown) =>
        log?.warn({ err, action: change.action }, 'A change was made but not recorded'),
      );
}
