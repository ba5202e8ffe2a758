import type { AuditEvent } from '@gattway/gateway';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { auditIdAt } from '../store/audit-id.ts';
import { CHANGE_ACTIONS, type RecordedChange } from '../store/change-log.ts';
import type { Store } from '../store/store.ts';
import type { AuditRow } from '../store/tables.ts';
import { parseInput } from './errors.ts';
import { isoTime, limit, tenantFilter, timestamp } from './listing.ts';
import type { Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

export const auditSchemas = {
  list: v.strictObject({
    ...tenantFilter,
    tenantId: v.optional(v.pipe(field.id, v.description('Also finds the events of a deleted tenant.'))),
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
    cause: v.optional(v.pipe(v.string(), v.description('Why a connection ended.'))),
  }),
  change: v.object({
    id: v.string(),
    at: timestamp,
    action: v.picklist(CHANGE_ACTIONS),
    by: v.pipe(v.string(), v.description('local, operator, hub, key:ID or member:NAME.')),
    tenant: v.optional(v.string()),
    tenantId: v.optional(v.string()),
    target: v.pipe(v.string(), v.description('The name or id of what was changed.')),
    detail: v.optional(v.record(v.string(), v.unknown())),
  }),
};

type Input<Name extends keyof typeof auditSchemas> = v.InferInput<(typeof auditSchemas)[Name]>;
export type AuditRecord = Input<'result'>;
export type ChangeRecord = Input<'change'>;

/** Who did what, and when. Both listings are newest first. */
export class Audit {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  /** Who chose, connected or wrote to what. */
  async list(input: Input<'list'> = {}): Promise<AuditRecord[]> {
    if (input.before === undefined) await this.#live.flushAudit();
    return (await this.#read('audit', input)).map(({ id, event }) => {
      const { at, tenantName, ...rest } = JSON.parse(event) as AuditEvent;
      return { id, at: isoTime(at), tenant: tenantName, ...rest };
    });
  }

  /** Who changed tenants, keys, gateways and members, or withdrew tokens and grants. */
  async changes(input: Input<'list'> = {}): Promise<ChangeRecord[]> {
    return (await this.#read('changes', input)).map(({ id, at, event }) => ({
      id,
      at: isoTime(at),
      ...(JSON.parse(event) as RecordedChange),
    }));
  }

  async #read(table: 'audit' | 'changes', input: Input<'list'>): Promise<AuditRow[]> {
    const { tenant, tenantId, since, before, limit } = parseInput(auditSchemas.list, input);
    const { db } = this.#store;
    const namedId = await filteredTenantId(db, tenant);
    let query = db.selectFrom(table).selectAll().orderBy('id', 'desc').limit(limit);
    for (const id of [namedId, tenantId]) if (id !== undefined) query = query.where('tenant_id', '=', id);
    if (since !== undefined) query = query.where('id', '>=', auditIdAt(Date.now() - since));
    if (before !== undefined) query = query.where('id', '<', before);
    return query.execute();
  }
}
