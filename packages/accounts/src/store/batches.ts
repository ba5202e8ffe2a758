import { setTimeout as sleep } from 'node:timers/promises';
import type { ExpressionBuilder, ExpressionWrapper, SqlBool } from 'kysely';
import type { Database, Tables } from './tables.ts';

/** A query's list of values stays well within what SQLite and PostgreSQL take. */
const VALUES_PER_QUERY = 500;

export function* batchesOf<Item>(items: Item[], size = VALUES_PER_QUERY): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export const ROWS_PER_SLICE = 500;
/** Longer than another process waits between two tries for the lock, so that it gets its turn. */
const PAUSE_MS = 15;

export type LargeTable = 'audit' | 'changes' | 'grants' | 'tokens' | 'keys';
export type RowFilter = (
  eb: ExpressionBuilder<Tables, LargeTable>,
) => ExpressionWrapper<Tables, LargeTable, SqlBool>;

/** Deletes any number of rows without holding the lock for long. After `signal`, it pauses no more, and stops. */
export async function deleteInSlices(
  db: Database,
  table: LargeTable,
  filter: RowFilter,
  signal?: AbortSignal,
): Promise<void> {
  for (;;) {
    // Reading first means that the lock is not taken when there is nothing to delete.
    const rows = await db.selectFrom(table).select('id').where(filter).limit(ROWS_PER_SLICE).execute();
    if (rows.length === 0) return;
    const ids = rows.map(({ id }) => id);
    await db.deleteFrom(table).where('id', 'in', ids).where(filter).execute();
    if (rows.length < ROWS_PER_SLICE || signal?.aborted) return;
    await sleep(PAUSE_MS);
  }
}
