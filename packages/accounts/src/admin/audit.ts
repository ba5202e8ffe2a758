import type { AuditEvent } from '@gattway/gateway';
import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { auditIdAt } from '../store/audit-id.ts';
import { CHANGE_ACTIONS, type RecordedChange } from '../store/change-log.ts';
import type { Store } from '../store/store.ts';
import type { AuditRow } from '../store/tables.ts';
import { parseInput } from './errors.ts';
import { loadDeviceLabels, loadTokenLabels } from './label-rows.ts';
import { isoTime, limit, tenantFilter, timestamp } from './listing.ts';
import type { Live } from './live.ts';
import { matcher, partsOfUser, searchFilter, searchListing, type Searchable } from './search.ts';
import { filteredTenantId } from './tenants.ts';

const deviceLabel = v.optional(v.pipe(v.string(), v.description('The label that the device has now.')));

const filter = v.strictObject({
  ...tenantFilter,
  tenantId: v.optional(v.pipe(field.id, v.description('Also finds the events of a deleted tenant.'))),
  since: v.optional(field.duration),
  ...searchFilter,
  before: v.optional(v.pipe(field.id, v.description('The id of the last event of the previous page.'))),
  limit,
});

export const auditSchemas = {
  list: v.strictObject({ ...filter.entries, action: v.optional(field.auditAction) }),
  changes: filter,
  result: v.object({
    id: v.string(),
    at: timestamp,
    action: field.auditAction,
    gateway: v.optional(v.pipe(v.string(), v.description('On a hub.'))),
    tenant: v.string(),
    tenantId: v.string(),
    tokenId: v.string(),
    tokenLabel: v.optional(v.pipe(v.string(), v.description('Until a day after the token has expired.'))),
    subject: v.optional(v.string()),
    origin: v.string(),
    session: v.string(),
    address: v.string(),
    deviceName: v.optional(v.string()),
    label: deviceLabel,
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
    label: deviceLabel,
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
    const { tenant, search, action, limit } = parseInput(auditSchemas.list, input);
    if (input.before === undefined) await this.#live.flushAudit();
    const hasText = matcher(search, searchableEvent);
    return searchListing(this.#store, {
      tenant,
      limit,
      cursor: CURSORS.audit,
      read: (page) => this.#events({ ...input, ...page }),
      matches: action ? (event) => event.action === action && (hasText?.(event) ?? true) : hasText,
    });
  }

  /** Who changed tenants, keys, gateways, members and the like, or withdrew tokens and grants. */
  async changes(input: Input<'changes'> = {}): Promise<ChangeRecord[]> {
    const { tenant, search, limit } = parseInput(auditSchemas.changes, input);
    return searchListing(this.#store, {
      tenant,
      limit,
      cursor: CURSORS.audit,
      read: (page) => this.#changes({ ...input, ...page }),
      matches: matcher(search, searchableChange),
    });
  }

  async #events(input: Input<'list'>): Promise<AuditRecord[]> {
    const { db } = this.#store;
    const events = (await this.#read('audit', input)).map(({ id, event }) => {
      const { at, tenantName, ...rest } = JSON.parse(event) as AuditEvent;
      return { id, at: isoTime(at), tenant: tenantName, ...rest };
    });
    const labels = await loadDeviceLabels(
      db,
      events.map(({ address }) => address),
    );
    const tokenLabelOf = await loadTokenLabels(db, events);
    return events.map((event) =>
      Object.assign(event, { label: labels.get(event.address), tokenLabel: tokenLabelOf(event) }),
    );
  }

  async #changes(input: Input<'changes'>): Promise<ChangeRecord[]> {
    const changes = (await this.#read('changes', input)).map(({ id, at, event }) => ({
      id,
      at: isoTime(at),
      ...(JSON.parse(event) as RecordedChange),
    }));
    const labels = await loadDeviceLabels(
      this.#store.db,
      changes.flatMap((change) => deviceOf(change) ?? []),
    );
    return changes.map((change) => ({ ...change, label: labels.get(deviceOf(change) ?? '') }));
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

/** The address that a change is about. A tenant chooses its other targets, and must not look up labels by them. */
function deviceOf({ action, target, detail }: RecordedChange): string | undefined {
  if (action === 'grant.delete') return detail?.address as string;
  return /^(device|bond)\./.test(action) ? target : undefined;
}

function searchableEvent(event: AuditRecord): Searchable {
  const { action, gateway, tenant, tokenLabel, subject, origin, address, deviceName, label, cause } = event;
  // A standard UUID is also found by its short form.
  const attribute = [event.attribute, /^0000(\w{4})-/.exec(event.attribute ?? '')?.[1]];
  return {
    texts: [action, gateway, tenant, tokenLabel, subject, origin, address, deviceName, label, cause],
    ids: [event.tokenId, event.session, ...attribute],
  };
}

function searchableChange({ action, by, tenant, target, label, detail }: ChangeRecord): Searchable {
  const { successor, user = '', ...rest } = (detail ?? {}) as { successor?: string; user?: string };
  const { subject, browser } = partsOfUser(user);
  const keyId = /^key:(.*)/.exec(by)?.[1];
  const found = {
    texts: [action, tenant, label, subject, ...textsIn(rest)],
    ids: [keyId, successor, browser],
  };
  found[keyId ? 'ids' : 'texts'].push(by);
  found[/^(key|token|grant|session)\./.test(action) ? 'ids' : 'texts'].push(target);
  return found;
}

function textsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(textsIn) : [];
}
