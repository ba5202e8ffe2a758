import { batchesOf } from '../store/batches.ts';
import type { Database, GatewayRow } from '../store/tables.ts';
import { AdminError } from './errors.ts';
import { LOCAL_GATEWAY, type Live, type Operation, type ParamsOf, type ResultOf } from './live.ts';

export type GatewayRef = Pick<GatewayRow, 'id' | 'name'> & Partial<GatewayRow>;

export interface GatewayFilter {
  tenantId?: string;
  name?: string;
  after?: string;
  limit?: number;
}

/** The gateways that might be running, by name: this machine's own, and those that a hub's store lists. */
export async function findGateways(
  db: Database,
  { role }: Live,
  filter: GatewayFilter,
): Promise<GatewayRef[]> {
  const { tenantId, name, after, limit } = filter;
  const mayBeLocal = role !== 'hub' && after === undefined && (name ?? LOCAL_GATEWAY) === LOCAL_GATEWAY;
  const local = mayBeLocal ? [{ id: LOCAL_GATEWAY, name: LOCAL_GATEWAY }] : [];
  if (role === 'gateway') return local;
  let query = db.selectFrom('gateways').selectAll('gateways').orderBy('name');
  if (tenantId !== undefined) {
    query = query.where('id', 'in', (eb) =>
      eb.selectFrom('assignments').select('gateway_id').where('tenant_id', '=', tenantId),
    );
  }
  if (name !== undefined) query = query.where('name', '=', name);
  if (after !== undefined) query = query.where('name', '>', after);
  if (limit !== undefined) query = query.limit(limit);
  return [...local, ...(await query.execute())];
}

/** The gateway of this name, or the only one. */
export async function findOneGateway(
  db: Database,
  live: Live,
  name: string | undefined,
): Promise<GatewayRef> {
  const found = await findGateways(db, live, { name, limit: 2 });
  const [only, another] = found.length > 1 ? found.filter(({ id }) => id !== LOCAL_GATEWAY) : found;
  if (!only && name !== undefined) throw noSuchGateway(name);
  if (!only || another)
    throw new AdminError('Invalid', 'gateway: Name the gateway, since there is not exactly one.');
  return only;
}

/** Refuses if the gateway is offline. */
export async function askOnline<Name extends Operation>(
  live: Live,
  { id, name }: GatewayRef,
  operation: Name,
  params: ParamsOf<Name>,
): Promise<ResultOf<Name>> {
  const answer = await live.ask(id, operation, params);
  if (answer !== undefined) return answer;
  if (id === LOCAL_GATEWAY) throw new AdminError('Offline', 'No gateway is running on this data directory.');
  throw new AdminError('Offline', `The gateway "${name}" is offline.`);
}

export async function findGatewayRow(db: Database, name: string): Promise<GatewayRow> {
  const row = await db.selectFrom('gateways').selectAll().where('name', '=', name).executeTakeFirst();
  if (!row) throw noSuchGateway(name);
  return row;
}

export function noSuchGateway(name: string): AdminError {
  return new AdminError('NotFound', `There is no gateway named "${name}".`);
}

/** The names of each gateway's tenants, by their ids. */
export async function loadAssignments(
  db: Database,
  gatewayIds: string[],
): Promise<Map<string, Map<string, string>>> {
  const assignments = new Map(gatewayIds.map((id) => [id, new Map<string, string>()]));
  for (const batch of batchesOf(gatewayIds)) {
    const rows = await db
      .selectFrom('assignments')
      .innerJoin('tenants', 'tenants.id', 'assignments.tenant_id')
      .select(['gateway_id', 'tenant_id', 'name'])
      .where('gateway_id', 'in', batch)
      .orderBy('name')
      .execute();
    for (const { gateway_id, tenant_id, name } of rows) assignments.get(gateway_id)?.set(tenant_id, name);
  }
  return assignments;
}

/** Where a tenant's token that names this gateway, or none, could go. It is of use only if that is one place. */
export async function findRoutes(
  db: Database,
  tenantId: string,
  name?: string,
): Promise<Pick<GatewayRow, 'id' | 'name'>[]> {
  const assigned = db
    .selectFrom('assignments')
    .innerJoin('gateways', 'gateways.id', 'assignments.gateway_id')
    .select(['id', 'name'])
    .where((eb) => eb.and({ tenant_id: tenantId, name }))
    .limit(2);
  const firstId = db.selectFrom('tenants').select('first_gateway_id').where('id', '=', tenantId);
  const routes = await assigned.execute();
  const first = routes.length > 1 ? await assigned.where('id', '=', firstId).execute() : [];
  return first.length > 0 ? first : routes;
}
