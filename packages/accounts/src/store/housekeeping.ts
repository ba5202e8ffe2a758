import type { Logger } from '@gattway/gateway';
import { auditIdAt } from './audit-id.ts';
import { deleteAuditSurplus } from './audit-surplus.ts';
import { deleteInSlices, type LargeTable, type RowFilter } from './batches.ts';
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
  const stopping = new AbortController();
  let running: Promise<void> | undefined;
  const run = (): void => {
    running ??= prune(store.db, retention, stopping.signal)
      .catch((err: unknown) => log.error({ err }, 'Cannot prune the store'))
      .finally(() => (running = undefined));
  };
  run();
  const timer = setInterval(run, INTERVAL_MS).unref();
  return async () => {
    clearInterval(timer);
    stopping.abort();
    await running;
  };
}

async function prune(db: Database, { auditMs, rowsPerTenant }: Retention, stop: AbortSignal): Promise<void> {
  const now = Date.now();
  for (const table of ['audit', 'changes'] as const) {
    await deleteInSlices(db, table, (eb) => eb('id', '<', auditIdAt(now - auditMs)), stop);
  }
  // Revocations are kept a day past their expiry, so that a clock that is set back does not revive a token.
  for (const table of ['tokens', 'keys'] as const) {
    await deleteInSlices(db, table, (eb) => eb('expires_at', '<', now - DAY_MS), stop);
  }

  for await (const tenantId of tenantsIn(db, 'audit'))
    await deleteAuditSurplus(db, tenantId, rowsPerTenant, stop);
  for (const [table, age] of [
    ['changes', 'id'],
    ['grants', 'saved_at'],
    ['tokens', 'created_at'],
  ] as const) {
    for await (const tenantId of tenantsIn(db, table)) {
      const oldestKept = await db
        .selectFrom(table)
        .select([`${age} as age`, 'id'])
        .where('tenant_id', '=', tenantId)
        .orderBy(age, 'desc')
        .$if(age !== 'id', (query) => query.orderBy('id', 'desc'))
        .limit(1)
        .offset(rowsPerTenant - 1)
        .executeTakeFirst();
      if (!oldestKept) continue;
      const isSurplus: RowFilter = (eb) =>
        eb.and([
          eb('tenant_id', '=', tenantId),
          eb(age, '<=', oldestKept.age),
          eb(age, '<', oldestKept.age).or('id', '<', oldestKept.id),
          ...(table === 'tokens' ? [eb('revoked_at', 'is', null)] : []),
        ]);
      await deleteInSlices(db, table, isSurplus, stop);
    }
  }
}

/** Steps through the table's index, where `group by` would read every row in one query. */
async function* tenantsIn(db: Database, table: LargeTable): AsyncGenerator<string> {
  const first = db.selectFrom(table).select('tenant_id').orderBy('tenant_id').limit(1);
  let row = await first.executeTakeFirst();
  while (typeof row?.tenant_id === 'string') {
    yield row.tenant_id;
    row = await first.where('tenant_id', '>', row.tenant_id).executeTakeFirst();
  }
}
