import * as v from 'valibot';
import * as field from '../fields.ts';
import { hashOf, newId } from '../secrets.ts';
import type { RecordChange, Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import { newKey } from '../tokens/key-format.ts';
import { AdminError, parseInput } from './errors.ts';
import {
  findGatewayRow,
  findGateways,
  findRoutes,
  loadAssignments,
  type GatewayRef,
} from './gateway-rows.ts';
import { isoTime, limit, tenantFilter, timestamp } from './listing.ts';
import { askEach, gatewayStatus, isOutOfReach, LOCAL_GATEWAY, type Live } from './live.ts';
import { filteredTenantId, findTenant } from './tenants.ts';

const tenants = field.listOf(field.name);

const result = v.object({
  name: v.string(),
  local: v.pipe(v.boolean(), v.description('True for the server that answers. Its tokens name no gateway.')),
  online: v.boolean(),
  state: v.pipe(
    v.picklist(['online', 'lost', 'neverJoined', 'unknown']),
    v.description('It is unknown while the node that the gateway may have joined cannot be asked.'),
  ),
  ...v.partial(gatewayStatus).entries,
  version: v.optional(v.pipe(v.string(), v.description('Left out if the gateway has never said.'))),
  lastSeenAt: v.optional(timestamp),
  tenants: v.array(v.string()),
  createdAt: v.optional(timestamp),
});

export const gatewaySchemas = {
  list: v.strictObject({
    ...tenantFilter,
    after: v.optional(v.pipe(field.name, v.description('The last name of the previous page.'))),
    limit,
  }),
  create: v.strictObject({ name: field.name, tenants: v.optional(tenants, []) }),
  update: v.strictObject({ gateway: field.name, tenants }),
  one: v.strictObject({ gateway: field.name }),
  serves: v.strictObject({ gateway: field.name, tenant: field.name }),
  routes: v.strictObject({ tenant: field.name }),
  result,
  joinable: v.object({ ...result.entries, key: v.string() }),
};

type Input<Name extends keyof typeof gatewaySchemas> = v.InferInput<(typeof gatewaySchemas)[Name]>;
export type GatewayRecord = Input<'result'>;
/** `key` is the join key, shown this once. */
export type JoinableGateway = Input<'joinable'>;

/** A hub's gateways. A gateway that is asked lists itself. */
export class Gateways {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<GatewayRecord[]> {
    const { tenant, ...page } = parseInput(gatewaySchemas.list, input);
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const records = await this.#describe(await findGateways(db, this.#live, { tenantId, ...page }));
    return records
      .filter(({ local, online }) => online || !local)
      .map((record) =>
        tenant === undefined
          ? record
          : { ...record, detail: undefined, radios: undefined, tenants: [tenant] },
      );
  }

  /** Whether a hub's gateway has this tenant. It asks only the store. */
  async serves(input: Input<'serves'>): Promise<boolean> {
    const { gateway, tenant } = parseInput(gatewaySchemas.serves, input);
    const { db } = this.#store;
    const found = await findGateways(db, this.#live, {
      name: gateway,
      tenantId: (await findTenant(db, tenant)).id,
    });
    return found.some(({ id }) => id !== LOCAL_GATEWAY);
  }

  /** The hub's gateway for this tenant's tokens that name none. Two names mean that such tokens are refused. */
  async routes(input: Input<'routes'>): Promise<string[]> {
    const { db } = this.#store;
    const { id } = await findTenant(db, parseInput(gatewaySchemas.routes, input).tenant);
    return (await findRoutes(db, id)).map(({ name }) => name);
  }

  async create(input: Input<'create'>): Promise<JoinableGateway> {
    const { name, tenants } = parseInput(gatewaySchemas.create, input);
    if (name === LOCAL_GATEWAY) throw new AdminError('Invalid', `name: "${name}" is reserved.`);
    const id = newId();
    const key = newKey('join', id);
    await this.#change(async (db, record) => {
      if (await db.selectFrom('gateways').select('id').where('name', '=', name).executeTakeFirst()) {
        throw new AdminError('Conflict', `There is already a gateway named "${name}".`);
      }
      const row = { id, name, key_hash: hashOf(key), grants_revision: 0, created_at: Date.now() };
      await db.insertInto('gateways').values(row).execute();
      await assign(db, id, tenants);
      await record({ action: 'gateway.create', target: name, detail: { tenants } });
    });
    return { ...(await this.#get(name)), key };
  }

  /** Replaces its tenants. The sessions of those that are left out end. */
  async update(input: Input<'update'>): Promise<GatewayRecord> {
    const { gateway, tenants } = parseInput(gatewaySchemas.update, input);
    await this.#change(async (db, record) => {
      await assign(db, (await findGatewayRow(db, gateway)).id, tenants);
      await record({ action: 'gateway.update', target: gateway, detail: { tenants } });
    });
    return this.#get(gateway);
  }

  /** Makes a new join key. The old one stops working, and its uplink is cut. */
  async replaceKey(input: Input<'one'>): Promise<JoinableGateway> {
    const { gateway } = parseInput(gatewaySchemas.one, input);
    const key = await this.#change(async (db, record) => {
      const { id } = await findGatewayRow(db, gateway);
      const key = newKey('join', id);
      await db
        .updateTable('gateways')
        .set({ key_hash: hashOf(key) })
        .where('id', '=', id)
        .execute();
      await record({ action: 'gateway.replaceKey', target: gateway });
      return key;
    });
    return { ...(await this.#get(gateway)), key };
  }

  /** Also deletes its join key and its grants. */
  async delete(input: Input<'one'>): Promise<void> {
    const { gateway } = parseInput(gatewaySchemas.one, input);
    await this.#change(async (db, record) => {
      const { id } = await findGatewayRow(db, gateway);
      await record({ action: 'gateway.delete', target: gateway });
      await db.deleteFrom('gateways').where('id', '=', id).execute();
      await db.deleteFrom('grants').where('gateway_id', '=', id).execute();
    });
  }

  #change<Result>(work: (db: Database, record: RecordChange) => Promise<Result>): Promise<Result> {
    if (this.#live.role === 'gateway') throw new AdminError('Invalid', 'This is a gateway, not a hub.');
    return this.#store.change(work);
  }

  async #get(name: string): Promise<GatewayRecord> {
    // The change is made, and a key that is shown once must not be lost to a failure to ask the gateway.
    const [record] = await this.#describe([await findGatewayRow(this.#store.db, name)], () => true);
    return record as GatewayRecord;
  }

  async #describe(
    gateways: GatewayRef[],
    isTolerated: (error: unknown) => boolean = isOutOfReach,
  ): Promise<GatewayRecord[]> {
    const { db } = this.#store;
    const assignments = await loadAssignments(
      db,
      gateways.map(({ id }) => id),
    );
    const everyTenant = async (): Promise<string[]> =>
      (await db.selectFrom('tenants').select('name').orderBy('name').execute()).map(({ name }) => name);
    return askEach(gateways, async ({ id, name, created_at, version, last_seen_at }) => {
      const status = await this.#live.ask(id, 'status', {}).catch((error: unknown) => {
        if (isTolerated(error)) return null;
        throw error;
      });
      const seenAt = status ? Date.now() : last_seen_at;
      const absence = status === null ? 'unknown' : 'lost';
      const local = id === LOCAL_GATEWAY;
      return {
        name,
        local,
        online: !!status,
        state: status ? 'online' : seenAt ? absence : 'neverJoined',
        ...status,
        version: status ? status.version : (version ?? undefined),
        lastSeenAt: seenAt ? isoTime(seenAt) : undefined,
        tenants: local ? await everyTenant() : [...(assignments.get(id)?.values() ?? [])],
        createdAt: created_at === undefined ? undefined : isoTime(created_at),
      };
    });
  }
}

async function assign(db: Database, gateway_id: string, tenants: string[]): Promise<void> {
  const tenantIds = [];
  for (const name of new Set(tenants)) {
    const { id } = await findTenant(db, name);
    // The tenant's tokens that name no gateway must go on reaching the one that they reach now.
    const [route, another] = await findRoutes(db, id);
    if (route && !another) {
      await db.updateTable('tenants').set({ first_gateway_id: route.id }).where('id', '=', id).execute();
    }
    tenantIds.push(id);
  }
  await db.deleteFrom('assignments').where('gateway_id', '=', gateway_id).execute();
  for (const tenant_id of tenantIds) {
    await db.insertInto('assignments').values({ gateway_id, tenant_id }).execute();
  }
}
