import type { Quotas } from '@gattway/gateway';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { newId } from '../secrets.ts';
import { deleteInSlices, ROWS_PER_SLICE } from '../store/batches.ts';
import type { Store } from '../store/store.ts';
import type { Database, TenantRow } from '../store/tables.ts';
import { settingsOf } from '../store/tenant-settings.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, optionalIsoTime, pageBy, paged, tenantFilter, timestamp } from './listing.ts';

const DEFAULT_QUOTAS: Quotas = { sessions: 1000, links: 6, requestsPerSecond: 5000 };

const quota = (least: number) =>
  v.pipe(
    v.number(),
    v.safeInteger('Expected a whole number'),
    v.minValue(least, `Expected ${least} or more`),
  );
const quotas = v.strictObject({ sessions: quota(0), links: quota(0), requestsPerSecond: quota(1) });
const settings = {
  devices: v.optional(v.union([v.literal('all'), field.rules], 'Expected "all" or a list of rules')),
  exemptions: v.optional(field.listOf(field.uuid)),
  quotas: v.optional(v.partial(quotas)),
};

export const tenantSchemas = {
  create: v.strictObject({ name: field.name, ...settings }),
  update: v.strictObject({ tenant: field.name, ...settings }),
  one: v.strictObject({ tenant: field.name }),
  list: v.strictObject({ ...tenantFilter, ...pageBy('name') }),
  result: v.object({
    id: v.string(),
    name: v.string(),
    devices: v.union([v.literal('all'), v.array(field.ruleObject)]),
    exemptions: v.array(v.string()),
    quotas,
    createdAt: timestamp,
    suspendedAt: v.optional(timestamp),
  }),
};

type Input<Name extends keyof typeof tenantSchemas> = v.InferInput<(typeof tenantSchemas)[Name]>;
export type Tenant = Input<'result'>;

export class Tenants {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Without `devices`, the tenant sees none. */
  async create(input: Input<'create'>): Promise<Tenant> {
    const { name, devices = [], exemptions = [], quotas } = parseInput(tenantSchemas.create, input);
    const detail = { devices, exemptions, quotas: merge(DEFAULT_QUOTAS, quotas) };
    const row = {
      id: newId(),
      name,
      ...toColumns(detail),
      created_at: Date.now(),
      suspended_at: null,
      first_gateway_id: null,
    };
    return this.#store.change(async (db, record) => {
      if (await db.selectFrom('tenants').select('id').where('name', '=', name).executeTakeFirst()) {
        throw new AdminError('Conflict', `There is already a tenant named "${name}".`);
      }
      await db.insertInto('tenants').values(row).execute();
      await record({ action: 'tenant.create', target: name, tenantId: row.id, detail });
      return tenantOf(row);
    });
  }

  async list(input: Input<'list'> = {}): Promise<Tenant[]> {
    const { tenant, ...page } = parseInput(tenantSchemas.list, input);
    const { db } = this.#store;
    const id = await filteredTenantId(db, tenant);
    const query = db
      .selectFrom('tenants')
      .selectAll()
      .where((eb) => eb.and({ id }));
    return (await query.$call(paged(['name'], page)).execute()).map(tenantOf);
  }

  async get(input: Input<'one'>): Promise<Tenant> {
    return findTenant(this.#store.db, parseInput(tenantSchemas.one, input).tenant);
  }

  /** Replaces the lists and the quotas that are given, and keeps the rest. */
  async update(input: Input<'update'>): Promise<Tenant> {
    const { tenant, quotas, ...lists } = parseInput(tenantSchemas.update, input);
    return this.#store.change(async (db, record) => {
      const before = await findTenant(db, tenant);
      const after = { ...merge(before, lists), quotas: merge(before.quotas, quotas) };
      await db.updateTable('tenants').set(toColumns(after)).where('id', '=', before.id).execute();
      await record({
        action: 'tenant.update',
        target: tenant,
        tenantId: before.id,
        detail: { ...lists, quotas },
      });
      return after;
    });
  }

  /** Ends its sessions, and refuses its tokens, keys and members. Nothing is deleted. */
  suspend(input: Input<'one'>): Promise<void> {
    return this.#setSuspended(input, true);
  }

  resume(input: Input<'one'>): Promise<void> {
    return this.#setSuspended(input, false);
  }

  /** Rejects if the tenant is suspended. */
  async checkActive(name: string): Promise<void> {
    const row = await this.#store.db
      .selectFrom('tenants')
      .select('suspended_at')
      .where('name', '=', name)
      .executeTakeFirst();
    if (row?.suspended_at) throw suspended(name);
  }

  async #setSuspended(input: Input<'one'>, isSuspended: boolean): Promise<void> {
    const { tenant } = parseInput(tenantSchemas.one, input);
    await this.#store.change(async (db, record) => {
      const { id, suspendedAt } = await findTenant(db, tenant);
      if (isSuspended === (suspendedAt !== undefined)) return;
      await db
        .updateTable('tenants')
        .set({ suspended_at: isSuspended ? Date.now() : null })
        .where('id', '=', id)
        .execute();
      await record({
        action: isSuspended ? 'tenant.suspend' : 'tenant.resume',
        target: tenant,
        tenantId: id,
      });
    });
  }

  /** Also deletes its keys, tokens and grants. */
  async delete(input: Input<'one'>): Promise<void> {
    const { tenant } = parseInput(tenantSchemas.one, input);
    await this.#emptyIfLarge((await findTenant(this.#store.db, tenant)).id);
    await this.#store.change(async (db, record) => {
      const { id } = await findTenant(db, tenant);
      await record({ action: 'tenant.delete', target: tenant, tenantId: id });
      await db.deleteFrom('tenants').where('id', '=', id).execute();
    });
  }

  /** One delete of all its rows would hold the lock for seconds. The keys go first, so no revoked token revives. */
  async #emptyIfLarge(id: string): Promise<void> {
    const { db } = this.#store;
    for (const table of ['grants', 'tokens'] as const) {
      const rows = db.selectFrom(table).select('id').where('tenant_id', '=', id);
      if (!(await rows.limit(1).offset(ROWS_PER_SLICE).executeTakeFirst())) continue;
      await this.#store.change((db) => db.deleteFrom('keys').where('tenant_id', '=', id).execute());
      await deleteInSlices(db, table, (eb) => eb('tenant_id', '=', id));
    }
  }
}

export function suspended(name: string): AdminError {
  return new AdminError('Forbidden', `The tenant "${name}" is suspended.`);
}

export async function findTenant(db: Database, name: string): Promise<Tenant> {
  const row = await db.selectFrom('tenants').selectAll().where('name', '=', name).executeTakeFirst();
  if (!row) throw new AdminError('NotFound', `There is no tenant named "${name}".`);
  return tenantOf(row);
}

/** The id of the tenant that a filter names, if it names one. */
export async function filteredTenantId(db: Database, name: string | undefined): Promise<string | undefined> {
  return name === undefined ? undefined : (await findTenant(db, name)).id;
}

function tenantOf(row: TenantRow): Tenant {
  return {
    id: row.id,
    name: row.name,
    ...settingsOf(row),
    createdAt: isoTime(row.created_at),
    suspendedAt: optionalIsoTime(row.suspended_at),
  };
}

type Setting = keyof typeof settings;

function toColumns({ devices, exemptions, quotas }: Pick<Tenant, Setting>): Pick<TenantRow, Setting> {
  return {
    devices: JSON.stringify(devices),
    exemptions: JSON.stringify(exemptions),
    quotas: JSON.stringify(quotas),
  };
}

function merge<Whole extends object>(whole: Whole, changes: Partial<NoInfer<Whole>> = {}): Whole {
  return { ...whole, ...Object.fromEntries(Object.entries(changes).filter(([, to]) => to !== undefined)) };
}
