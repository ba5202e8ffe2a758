import type { BondStore } from '@gattway/gateway';
import type { Store } from './store.ts';

/** Who made each bond. The keys themselves stay with BlueZ. */
export function createBondStore({ db }: Store): BondStore {
  return {
    async list() {
      const rows = await db.selectFrom('bonds').selectAll().execute();
      return new Map(
        rows.map((row) => [row.address, { tenantId: row.tenant_id, tenantName: row.tenant_name }]),
      );
    },
    async save(address, { tenantId, tenantName }) {
      const owner = { tenant_id: tenantId, tenant_name: tenantName };
      await db
        .insertInto('bonds')
        .values({ address, ...owner })
        .onConflict((conflict) => conflict.column('address').doUpdateSet(owner))
        .execute();
    },
    async remove(address) {
      await db.deleteFrom('bonds').where('address', '=', address).execute();
    },
  };
}
