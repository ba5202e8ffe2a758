import type { Logger } from '@gattway/gateway';
import { auditIdAt } from './audit-id.ts';
import type { Store } from './store.ts';
import type { Database } from './tables.ts';

const INTERVAL_MS = 600_000;
const DAY_MS = 86_400_000;

export interface Retention {
  auditMs: number;
  /** The most audit events, changes, grants and records of unrevoked tokens that one tenant keeps, of each. */
  rowsPerTenant: number;
}

export const DEFAULT_RETENTION: Retention = { auditMs: 30 * DAY_MS, rowsPerTenant: 100_000 };

/** Prunes the store now and every ten minutes. Returns a function that stops it. */
export function startHousekeeping(store: Store, retention: Retention, log: Logger): () => Promise<void> {
  const run = (): Promise<void> =>
    prune(store.db, retention).catch((err: unknown) => log.error({ err }, 'Cannot prune the store'));
  let running = run();
  const timer = setInterval(() => void (running = run()), INTERVAL_MS).unref();
  return () => {
    clearInterval(timer);
    return running;
  };
}

async function prune(db: Database, { auditMs, rowsPerTenant }: Retention): Promise<void> {
  const now = Date.now();
  for (const table of ['audit', 'changes'] as const) {
    await db
      .deleteFrom(table)
      .where('id', '<', auditIdAt(now - auditMs))
      .execute();
  }
  // Revocations are kept a day past their expiry, so that a clock that is set back does not revive a token.
  await db
    .deleteFrom('tokens')
    .where('expires_at', '<', now - DAY_MS)
    .execute();
  await db
    .deleteFrom('keys')
    .where('expires_at', '<', now - DAY_MS)
    .execute();

  for (const [table, age] of [
    ['audit', 'at'],
    ['changes', 'at'],
    ['grants', 'saved_at'],
    ['tokens', 'created_at'],
  ] as const) {
    const crowded = await db
      .selectFrom(table)
      .select('tenant_id')
      .groupBy('tenant_id')
      .having((eb) => eb.fn.countAll(), '>', rowsPerTenant)
      .execute();
    for (const { tenant_id } of crowded) {
      const newest = db
        .selectFrom(table)
        .select('id')
        .where('tenant_id', '=', tenant_id)
        .orderBy(age, 'desc')
        .limit(rowsPerTenant);
      await db
        .deleteFrom(table)
        .where('tenant_id', '=', tenant_id)
        .where('id', 'not in', newest)
        .$if(table === 'tokens', (query) => query.where('revoked_at', 'is', null))
        .execute();
    }
  }
}
