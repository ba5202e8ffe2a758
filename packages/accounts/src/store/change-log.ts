import { auditIdAt } from './audit-id.ts';
import type { Database } from './tables.ts';

export const CHANGE_ACTIONS = [
  'tenant.create',
  'tenant.update',
  'tenant.suspend',
  'tenant.resume',
  'tenant.delete',
  'key.create',
  'key.rotate',
  'key.delete',
  'token.revoke',
  'subject.revoke',
  'grant.delete',
  'gateway.create',
  'gateway.update',
  'gateway.replaceKey',
  'gateway.delete',
  'satellite.add',
  'satellite.delete',
  'device.pin',
  'device.unpin',
  'member.invite',
  'member.update',
  'member.link',
  'member.remove',
  'label.set',
  'label.delete',
  'app.create',
  'app.update',
  'app.delete',
  'bond.delete',
  'session.end',
  'device.release',
] as const;

/** An administrative change to who may do what. It never holds a secret. */
export interface Change {
  action: (typeof CHANGE_ACTIONS)[number];
  /** The name or id of what was changed. */
  target: string;
  tenantId?: string | null;
  detail?: Record<string, unknown>;
}

export interface RecordedChange extends Omit<Change, 'tenantId'> {
  by: string;
  tenant?: string;
  tenantId?: string;
}

/** `revision` is the change's own, which keeps ids apart and in order. The tenant must still exist. */
export async function insertChange(
  db: Database,
  change: Change,
  by: string,
  revision: number,
): Promise<void> {
  const tenant = change.tenantId
    ? await db
        .selectFrom('tenants')
        .select(['id', 'name'])
        .where('id', '=', change.tenantId)
        .executeTakeFirst()
    : undefined;
  const event: RecordedChange = { ...change, by, tenant: tenant?.name, tenantId: tenant?.id };
  const at = Date.now();
  const id = auditIdAt(at) + revision.toString(16).padStart(12, '0');
  await db
    .insertInto('changes')
    .values({ id, at, tenant_id: tenant?.id ?? '', event: JSON.stringify(event) })
    .execute();
}
