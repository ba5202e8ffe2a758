import { setImmediate as nextTurn } from 'node:timers/promises';
import { auditUserOf, type AuditEvent } from '@gattway/gateway';
import { batchesOf } from './batches.ts';
import type { Database } from './tables.ts';

const PAGE_ROWS = 500;

/**
 * Cuts a tenant's audit log down to `keep` events. The users who have the most lose their oldest, so nobody can
 * push out the history of someone who has less.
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

  for (let page = newest; !stop.aborted; await nextTurn()) {
    const rows = await page.limit(PAGE_ROWS).execute();
    for (const { id, event } of rows) {
      const user = auditUserOf(JSON.parse(event) as AuditEvent);
      const rank = counts.get(user) ?? 0;
      counts.set(user, rank + 1);
      (ranks[rank] ??= []).push(id);
    }
    const last = rows.at(-1);
    if (!last) break;
    page = newest.where('id', '<', last.id);
  }

  for (const ids of batchesOf(ranks.flat().slice(keep), PAGE_ROWS)) {
    if (stop.aborted) return;
    await db.deleteFrom('audit').where('id', 'in', ids).execute();
    await nextTurn();
  }
}
