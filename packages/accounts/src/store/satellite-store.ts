import { hashOf, unwrap } from '../secrets.ts';
import type { Store } from './store.ts';
import type { SatelliteRow } from './tables.ts';

/** A satellite that is deleted and added again has the same name, and another id and key. */
export type SatelliteRef = Pick<SatelliteRow, 'id' | 'name'>;

export function loadSatellites({ db }: Store): Promise<SatelliteRef[]> {
  return db.selectFrom('satellites').select(['id', 'name']).orderBy('name').execute();
}

/** The satellite whose key this is, if any. */
export function authenticateSatellite({ db }: Store, key: string): Promise<SatelliteRef | undefined> {
  return db
    .selectFrom('satellites')
    .select(['id', 'name'])
    .where('key_hash', '=', hashOf(unwrap(key)))
    .executeTakeFirst();
}

export async function markSatellitesSeen({ db }: Store, ids: string[]): Promise<void> {
  if (ids.length === 0) return;
  await db.updateTable('satellites').set({ last_seen_at: Date.now() }).where('id', 'in', ids).execute();
}
