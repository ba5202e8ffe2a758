import type { AuditEvent } from '@gattway/gateway';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { auditIdAt } from '../store/audit-log.ts';
import type { Store } from '../store/store.ts';
import { parseInput } from './errors.ts';
import { isoTime, limit, tenantFilter, timestamp } from './listing.ts';
import type { Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

export const auditSchemas = {
  list: v.strictObject({
    ...tenantFilter,
    since: v.optional(field.duration),
    before: v.optional(v.pipe(field.id, v.description('The id of the last event of the previous page.'))),
    limit,
  }),
  result: v.object({
    id: v.string(),
    at: timestamp,
    action: field.auditAction,
    gateway: v.optional(v.pipe(v.string(), v.description('On a hub.'))),
    tenant: v.string(),
    tenantId: v.string(),
    tokenId: v.string(),
    subject: v.optional(v.string()),
    origin: v.string(),
    session: v.string(),
    address: v.string(),
    deviceName: v.optional(v.string()),
    attribute: v.optional(v.string()),
    count: v.optional(v.number()),
  }),
};

type Input<Name extends keyof typeof auditSchemas> = v.InferInput<(typeof auditSchemas)[Name]>;
export type AuditRecord = Input<'result'>;

/** Who connected or wrote to what, and when. */
export class Audit {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  /** Newest first. */
  async list(input: Input<'list'> = {}): Promise<AuditRecord[]> {
    const { tenant, since, before, limit } = parseInput(auditSchemas.list, input);
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    await this.#live.flushAudit();
    let query = db.selectFrom('audit').select(['id', 'event']).orderBy('id', 'desc').limit(limit);
    if (tenantId !== undefined) query = query.where('tenant_id', '=', tenantId);
    if (since !== undefined) query = query.where('id', '>=', auditIdAt(Date.now() - since));
    if (before !== undefined) query = query.where('id', '<', before);
    return (await query.execute()).map(({ id, event }) => {
      const { at, tenantName, ...rest } = JSON.parse(event) as AuditEvent;
      return { id, at: isoTime(at), tenant: tenantName, ...rest };
    });
  }
}
