import type { Grant, GrantOwner, GrantStore } from '@gattway/gateway';
import { newId } from '../secrets.ts';
import type { Store } from './store.ts';

/** A gateway keeps to this limit by itself, but a hub does not trust it to. */
const MAX_PER_OWNER = 256;

export interface StoredGrants extends GrantStore {
  has(owner: GrantOwner, address: string): Promise<boolean>;
  /** Like `save`, but does nothing if the grant has been deleted. */
  update(owner: GrantOwner, grant: Grant): Promise<void>;
}

/** One gateway's grants, kept in the store. */
export function createGrantStore({ db }: Store, gatewayId: string): StoredGrants {
  const columns = ({ tenantId, origin, user }: GrantOwner) => ({
    gateway_id: gatewayId,
    tenant_id: tenantId,
    origin,
    holder: user,
  });
  return {
    async list(owner) {
      const rows = await db
        .selectFrom('grants')
        .select('content')
        .where((eb) => eb.and(columns(owner)))
        .orderBy('saved_at', 'desc')
        .limit(MAX_PER_OWNER)
        .execute();
      return rows.reverse().map(({ content }) => JSON.parse(content) as Grant);
    },
    async save(owner, grant) {
      const latest = { content: JSON.stringify(grant), saved_at: Date.now() };
      await db
        .insertInto('grants')
        .values({ id: newId(), ...columns(owner), address: grant.device.address, ...latest })
        .onConflict((conflict) =>
          conflict.columns(['gateway_id', 'tenant_id', 'origin', 'holder', 'address']).doUpdateSet(latest),
        )
        .execute();
    },
    async has(owner, address) {
      const row = await db
        .selectFrom('grants')
        .select('id')
        .where((eb) => eb.and({ ...columns(owner), address }))
        .executeTakeFirst();
      return row !== undefined;
    },
    async update(owner, grant) {
      await db
        .updateTable('grants')
        .set({ content: JSON.stringify(grant), saved_at: Date.now() })
        .where((eb) => eb.and({ ...columns(owner), address: grant.device.address }))
        .execute();
    },
    async remove(owner, address) {
      await db
        .deleteFrom('grants')
        .where((eb) => eb.and({ ...columns(owner), address }))
        .execute();
    },
  };
}
