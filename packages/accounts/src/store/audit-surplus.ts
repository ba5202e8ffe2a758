import { auditUserOf, type AuditEvent } from '@gattway/gateway';
import { ROWS_PER_SLICE, batchesOf, deleteInSlices } from './batches.ts';
import type { Database } from './tables.ts';

/**
 * Cuts a tenant's audit log down to `keep` events. The users who have the most lose their oldest, so nobody can
 * push out the history of someone who has less. After `stop`, it finishes one slice.
 */
export async function deleteAuditSurplus(
  db: Database,
  tenantId: string,
  keep: number,
  stop: AbortSignal,
): Promise<void> {
  const counts = new Map<string, number>();
  /** The ids of each user's newest event, then of each one's second newest, and so on. */
  const ranks: string[][] = [];
  const newest = db
    .selectFrom('audit')
    .select(['id', 'event'])
    .where('tenant_id', '=', tenantId)
    .orderBy('id', 'desc');
  if (!(await newest.limit(1).offset(keep).executeTakeFirst())) return;

  for (let page = newest; ;) {
    const rows = await page.limit(ROWS_PER_SLICE).execute();
    for (const { id, event } of rows) {
      const user = auditUserOf(JSON.parse(event) as AuditEvent);
      const rank = counts.get(user) ?? 0;
      counts.set(user, rank + 1);
      (ranks[rank] ??= []).push(id);
    }
    const last = rows.at(-1);
    if (!last || stop.aborted) break;
    page = newest.where('id', '<', last.id);
  }

  for (const ids of batchesOf(ranks.flat().slice(keep), ROWS_PER_SLICE)) {
    await deleteInSlices(db, 'audit', (eb) => eb('id', 'in', ids), stop);
    if (stop.aborted) return;
  }
}
