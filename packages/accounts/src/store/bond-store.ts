import type { BondStore, KeyStore } from '@gattway/gateway';
import type { Store } from './store.ts';

/** The bonds of a radio that holds its keys itself. Nothing else reads them. */
export function createKeyStore(store: Store): KeyStore {
  return {
    async load() {
      const meta = await store.db.selectFrom('meta').select('radio_address').executeTakeFirstOrThrow();
      const rows = await store.db.selectFrom('bond_keys').selectAll().execute();
      const bonds = new Map(rows.map(({ address, content }) => [address, content]));
      return { ownAddress: meta.radio_address ?? undefined, bonds };
    },
    save: (ownAddress, bonds) =>
      store.change(async (transaction) => {
        await transaction.updateTable('meta').set({ radio_address: ownAddress }).execute();
        for (const [address, content] of bonds) {
          await transaction.deleteFrom('bond_keys').where('address', '=', address).execute();
          if (content) await transaction.insertInto('bond_keys').values({ address, content }).execute();
        }
      }),
  };
}

/** Who made each of BlueZ's bonds. The keys themselves stay with BlueZ. */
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
