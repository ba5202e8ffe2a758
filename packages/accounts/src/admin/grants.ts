import type { Grant } from '@gattway/gateway';
import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, limit, paged, subjectFilter, tenantFilter, timeCursor, timestamp } from './listing.ts';
import { LOCAL_GATEWAY } from './live.ts';
import { matcher, partsOfUser, searchFilter, searchListing, type Searchable } from './search.ts';
import { filteredTenantId } from './tenants.ts';

export const grantSchemas = {
  list: v.strictObject({
    ...tenantFilter,
    ...subjectFilter,
    ...searchFilter,
    user: v.optional(v.pipe(field.text(512), v.description('As a grant has it, such as subject:ada.'))),
    origin: v.optional(field.text(2048)),
    address: v.optional(field.address),
    before: timeCursor('grantedAt'),
    limit,
  }),
  one: v.strictObject({ ...tenantFilter, id: field.id }),
  result: v.object({
    id: v.string(),
    gateway: v.string(),
    tenant: v.string(),
    origin: v.string(),
    user: v.string(),
    address: v.string(),
    deviceName: v.optional(v.string()),
    label: v.optional(v.string()),
    services: v.optional(v.array(v.string())),
    grantedAt: timestamp,
  }),
};

type Input<Name extends keyof typeof grantSchemas> = v.InferInput<(typeof grantSchemas)[Name]>;
export type GrantRecord = Input<'result'>;

/** The devices that users have chosen. Only a user makes a grant; here they are seen and withdrawn. */
export class Grants {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async list(input: Input<'list'> = {}): Promise<GrantRecord[]> {
    const { tenant, search, limit } = parseInput(grantSchemas.list, input);
    return searchListing(this.#store, {
      tenant,
      limit,
      cursor: CURSORS.grants,
      read: (page) => this.#read({ ...input, ...page }),
      matches: matcher(search, searchable),
    });
  }

  async #read(input: Input<'list'>): Promise<GrantRecord[]> {
    const { tenant, subject, user, origin, address, before, limit } = parseInput(grantSchemas.list, input);
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const rows = await db
      .selectFrom('grants')
      .innerJoin('tenants', 'tenants.id', 'grants.tenant_id')
      .leftJoin('gateways', 'gateways.id', 'grants.gateway_id')
      .leftJoin('labels', 'labels.address', 'grants.address')
      .selectAll('grants')
      .select(['tenants.name as tenant', 'gateways.name as gateway', 'labels.label'])
      .where((eb) => eb.and({ tenant_id: tenantId, holder: user, origin, 'grants.address': address }))
      .$if(subject !== undefined, (query) =>
        query.where('holder', 'in', [`subject:${subject}`, `extension:subject:${subject}`]),
      )
      .$call(paged(['saved_at', 'grants.id'], { after: before, limit }, 'desc'))
      .execute();
    return rows.map(({ id, gateway, tenant, origin, holder, address, label, content, saved_at }) => {
      const { device, services } = JSON.parse(content) as Grant;
      const grantedAt = isoTime(saved_at);
      return {
        id,
        gateway: gateway ?? LOCAL_GATEWAY,
        tenant,
        origin,
        user: holder,
        address,
        deviceName: device.name,
        label: label ?? undefined,
        services,
        grantedAt,
      };
    });
  }

  async delete(input: Input<'one'>): Promise<void> {
    const { tenant, id } = parseInput(grantSchemas.one, input);
    await this.#store.change(async (db, record) => {
      const tenantId = await filteredTenantId(db, tenant);
      const deleted = await db
        .deleteFrom('grants')
        .where((eb) => eb.and({ id, tenant_id: tenantId }))
        .returning(['gateway_id', 'tenant_id', 'holder', 'origin', 'address'])
        .executeTakeFirst();
      if (!deleted) throw new AdminError('NotFound', 'There is no grant with that id.');
      const detail = { user: deleted.holder, origin: deleted.origin, address: deleted.address };
      await record({ action: 'grant.delete', target: id, tenantId: deleted.tenant_id, detail });
      await db
        .updateTable('meta')
        .set((eb) => ({ grants_revision: eb.ref('revision') }))
        .execute();
      await db
        .updateTable('gateways')
        .set((eb) => ({ grants_revision: eb.selectFrom('meta').select('revision') }))
        .where('id', '=', deleted.gateway_id)
        .execute();
    });
  }
}

function searchable({
  id,
  gateway,
  tenant,
  origin,
  user,
  address,
  deviceName,
  label,
}: GrantRecord): Searchable {
  const { subject, browser } = partsOfUser(user);
  const named = gateway === LOCAL_GATEWAY ? undefined : gateway;
  return { texts: [named, tenant, origin, subject, address, deviceName, label], ids: [id, browser] };
}
