import * as v from 'valibot';
import * as field from '../fields.ts';
import { hashOf, newId, newSecret } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import type { Database, KeyRow } from '../store/tables.ts';
import { newKey } from '../tokens/key-format.ts';
import { AdminError, parseInput } from './errors.ts';
import {
  isoTime,
  optionalIsoTime,
  pageByCreation,
  paged,
  tenantFilter,
  timestamp,
  type Page,
} from './listing.ts';
import { dropOrphans } from './revocations.ts';
import { filteredTenantId } from './tenants.ts';

const MAX_KEYS = 1000;

const result = v.object({
  id: v.string(),
  kind: v.picklist(['api', 'signing', 'builtin', 'operator', 'metrics']),
  tenant: v.optional(v.string()),
  label: v.optional(v.string()),
  createdAt: timestamp,
  expiresAt: v.optional(timestamp),
});

export const keySchemas = {
  create: v.strictObject({
    ...tenantFilter,
    kind: v.optional(v.picklist(['api', 'signing', 'operator', 'metrics']), 'api'),
    label: v.optional(field.text(128)),
  }),
  list: v.strictObject({ ...tenantFilter, ...pageByCreation }),
  rotate: v.strictObject({ ...tenantFilter, id: field.id, overlap: v.optional(field.duration, '24h') }),
  one: v.strictObject({ ...tenantFilter, id: field.id }),
  result,
  created: v.object({ ...result.entries, key: v.string() }),
};

type Input<Name extends keyof typeof keySchemas> = v.InferInput<(typeof keySchemas)[Name]>;
export type Key = Input<'result'>;
/** `key` is shown this once. */
export type CreatedKey = Input<'created'>;

type NamedRow = KeyRow & { kind: Key['kind']; tenant: string | null };

export class Keys {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async create(input: Input<'create'>): Promise<CreatedKey> {
    const { tenant = null, kind, label = null } = parseInput(keySchemas.create, input);
    if ((kind === 'operator' || kind === 'metrics') !== (tenant === null)) {
      const cause = tenant
        ? `${kind === 'metrics' ? 'A metrics' : "An operator's"} key belongs to no tenant.`
        : 'Name the tenant that the key is for.';
      throw new AdminError('Invalid', `tenant: ${cause}`);
    }
    return this.#store.change(async (db, record) => {
      const tenant_id = (await filteredTenantId(db, tenant ?? undefined)) ?? null;
      const key = await insertKey(db, { tenant, tenant_id, kind, label });
      await record({ action: 'key.create', target: key.id, tenantId: tenant_id, detail: { kind } });
      return key;
    });
  }

  async list(input: Input<'list'> = {}): Promise<Key[]> {
    return (await findKeys(this.#store.db, parseInput(keySchemas.list, input))).map(keyOf);
  }

  /** Makes a new key in its place. The old key and its tokens go on working for `overlap`. */
  async rotate(input: Input<'rotate'>): Promise<CreatedKey> {
    const { overlap, ...which } = parseInput(keySchemas.rotate, input);
    return this.#store.change(async (db, record) => {
      const { id, tenant, tenant_id, kind, label, expires_at } = await findKey(db, which);
      if (kind === 'builtin') {
        throw new AdminError('Invalid', 'A builtin key is never shown. Delete it, and a new one is made.');
      }
      await db
        .updateTable('keys')
        .set({ expires_at: Math.min(expires_at ?? Infinity, Date.now() + overlap) })
        .where('id', '=', id)
        .execute();
      const key = await insertKey(db, { tenant, tenant_id, kind, label });
      await record({ action: 'key.rotate', target: id, tenantId: tenant_id, detail: { successor: key.id } });
      return key;
    });
  }

  /** Every token that was signed with the key, or issued to it, stops working at once. */
  async delete(input: Input<'one'>): Promise<void> {
    const which = parseInput(keySchemas.one, input);
    await this.#store.change(async (db, record) => {
      const { id, tenant_id, kind } = await findKey(db, which);
      await record({ action: 'key.delete', target: id, tenantId: tenant_id, detail: { kind } });
      await db.deleteFrom('keys').where('id', '=', id).execute();
      if (tenant_id !== null) await dropOrphans(db, tenant_id);
    });
  }

  /** Finds the key that was presented to the admin API, if it is valid. */
  async identify(key: string): Promise<Key | undefined> {
    const [row] = await findKeys(this.#store.db, { hash: hashOf(key) });
    return row && (row.expires_at ?? Infinity) > Date.now() ? keyOf(row) : undefined;
  }
}

async function insertKey(
  db: Database,
  {
    tenant,
    ...columns
  }: Pick<NamedRow, 'tenant' | 'tenant_id' | 'label'> & { kind: Exclude<Key['kind'], 'builtin'> },
): Promise<CreatedKey> {
  if (tenant !== null && (await findKeys(db, { tenant })).length >= MAX_KEYS) {
    throw new AdminError('Conflict', `A tenant may have ${MAX_KEYS} keys.`);
  }
  const id = newId();
  const key = newKey(columns.kind, id);
  // An API key's tokens are signed with a secret of their own, so that the key need not be kept.
  const stored = {
    api: { hash: hashOf(key), secret: newSecret() },
    signing: { hash: null, secret: key },
    operator: { hash: hashOf(key), secret: null },
    metrics: { hash: hashOf(key), secret: null },
  }[columns.kind];
  const row = { id, ...columns, ...stored, created_at: Date.now(), expires_at: null };
  await db.insertInto('keys').values(row).execute();
  return { ...keyOf({ ...row, tenant }), key };
}

async function findKeys(
  db: Database,
  where: { tenant?: string; id?: string; hash?: string } & Page,
): Promise<NamedRow[]> {
  const tenantId = await filteredTenantId(db, where.tenant);
  return db
    .selectFrom('keys')
    .leftJoin('tenants', 'tenants.id', 'keys.tenant_id')
    .selectAll('keys')
    .select('tenants.name as tenant')
    .where((eb) => eb.and({ 'keys.tenant_id': tenantId, 'keys.id': where.id, 'keys.hash': where.hash }))
    .where('kind', '!=', 'member')
    .$call(paged(['keys.created_at', 'keys.id'], where))
    .$narrowType<{ kind: Key['kind'] }>()
    .execute();
}

async function findKey(db: Database, which: { tenant?: string; id: string }): Promise<NamedRow> {
  const [row] = await findKeys(db, which);
  // The message leaves the id out, in case a whole secret key was given in its place.
  if (!row) throw new AdminError('NotFound', 'There is no key with that id.');
  return row;
}

function keyOf(row: NamedRow): Key {
  return {
    id: row.id,
    kind: row.kind,
    tenant: row.tenant ?? undefined,
    label: row.label ?? undefined,
    createdAt: isoTime(row.created_at),
    expiresAt: optionalIsoTime(row.expires_at),
  };
}
