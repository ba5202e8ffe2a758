import type { Logger } from '@gattway/gateway';
import { GattwayError, LIMITS } from '@gattway/protocol';
import * as v from 'valibot';
import * as field from '../fields.ts';
import { newId, newSecret, unwrap } from '../secrets.ts';
import type { Store } from '../store/store.ts';
import type { Database, KeyRow, TokenRow } from '../store/tables.ts';
import { isFromHub } from '../tokens/hub-tenants.ts';
import { readKey } from '../tokens/key-format.ts';
import { findSecret } from '../tokens/resolver.ts';
import { decodeToken, encodeToken, tokenOptions, type Scope } from '../tokens/token.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, limit, optionalIsoTime, tenantFilter, timestamp } from './listing.ts';
import type { Sessions } from './sessions.ts';
import { filteredTenantId, findTenant } from './tenants.ts';

const MAX_REVOCATIONS = 100_000;

const result = v.object({
  id: v.string(),
  tenant: v.string(),
  keyId: v.optional(v.string()),
  subject: v.optional(v.string()),
  gateway: v.optional(v.string()),
  origins: v.optional(v.array(v.string())),
  devices: v.optional(v.array(field.ruleObject)),
  services: v.optional(v.array(v.string())),
  readOnly: v.optional(v.boolean()),
  scan: v.optional(v.boolean()),
  createdAt: timestamp,
  expiresAt: v.optional(timestamp),
  revokedAt: v.optional(timestamp),
});

export const tokenSchemas = {
  create: v.strictObject({ tenant: field.name, ...tokenOptions.entries }),
  list: v.strictObject({ ...tenantFilter, limit }),
  revoke: v.strictObject({
    ...tenantFilter,
    token: v.pipe(field.text(2 * LIMITS.tokenLength), v.description('A whole token, or its id.')),
  }),
  result,
  created: v.object({ token: v.string(), ...result.entries, expiresAt: timestamp }),
};

type Input<Name extends keyof typeof tokenSchemas> = v.InferInput<(typeof tokenSchemas)[Name]>;
export type TokenRecord = Input<'result'>;
/** `token` is shown this once. */
export type CreatedToken = Input<'created'>;

type Revocation = Pick<TokenRow, 'tenant_id' | 'id'>;
type IssuingKey = Pick<KeyRow, 'id' | 'expires_at'> & { secret: string };

export class Tokens {
  readonly #store: Store;
  readonly #sessions: Sessions;
  readonly #log: Logger | undefined;

  constructor(store: Store, sessions: Sessions, log?: Logger) {
    this.#store = store;
    this.#sessions = sessions;
    this.#log = log;
  }

  /** `keyId` is the API key or the member that asks, whose deletion then ends the token. */
  async create(input: Input<'create'>, keyId?: string): Promise<CreatedToken> {
    const { tenant, ...options } = parseInput(tokenSchemas.create, input);
    const { db } = this.#store;
    const tenantId = (await findTenant(db, tenant)).id;
    const key = await this.#issuingKey(tenantId, keyId);
    const token = await encodeToken(key, options).catch((error: unknown) => {
      throw error instanceof RangeError ? new AdminError('Invalid', error.message) : error;
    });
    const row = {
      tenant_id: tenantId,
      id: token.id,
      key_id: key.id,
      scope: JSON.stringify(token.scope),
      created_at: Date.now(),
      expires_at: Math.min(token.expiresAt, key.expires_at ?? Infinity),
      revoked_at: null,
      label: null,
      used_at: null,
    };
    // The record only serves listings. On a full disk, pages must still be able to renew their tokens.
    await db
      .insertInto('tokens')
      .values(row)
      .execute()
      .catch((err: unknown) => this.#log?.warn({ err, tenant }, 'A token was issued but not recorded'));
    return { token: token.text, ...recordOf({ ...row, tenant }), expiresAt: isoTime(row.expires_at) };
  }

  /** Those issued or revoked here that have not expired. Tokens signed offline are not known. */
  async list(input: Input<'list'> = {}): Promise<TokenRecord[]> {
    const { tenant, limit } = parseInput(tokenSchemas.list, input);
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const rows = await db
      .selectFrom('tokens')
      .innerJoin('tenants', 'tenants.id', 'tokens.tenant_id')
      .selectAll('tokens')
      .select('tenants.name as tenant')
      .where((eb) => eb.and({ tenant_id: tenantId }))
      .where((eb) => eb('expires_at', 'is', null).or('expires_at', '>', Date.now()))
      .orderBy('tokens.created_at', 'desc')
      .limit(limit)
      .execute();
    return rows.map(recordOf);
  }

  async revoke(input: Input<'revoke'>): Promise<void> {
    const { tenant, token } = parseInput(tokenSchemas.revoke, input);
    // A token that was mistaken for an id would be stored and listed, and would stay valid.
    if (readKey(unwrap(token))) throw new AdminError('Invalid', 'token: That is a key. Delete it by its id.');
    const tenantId = await filteredTenantId(this.#store.db, tenant);
    // Every JWT begins with {" in base64.
    const target = /^eyJ.*\./.test(unwrap(token))
      ? await this.#findByToken(token, tenantId)
      : await this.#findById(parseInput(field.id, token), tenantId);
    await this.#store.change(async (db, record) => {
      await checkRevocationCount(db, target.tenant_id);
      await record({ action: 'token.revoke', target: target.id, tenantId: target.tenant_id });
      const now = Date.now();
      // Without a record there is no expiry to go by: a signer may use one id for several tokens.
      await db
        .insertInto('tokens')
        .values({ ...target, key_id: null, scope: '{}', created_at: now, expires_at: null, revoked_at: now })
        .onConflict((conflict) => conflict.columns(['id', 'tenant_id']).doUpdateSet({ revoked_at: now }))
        .execute();
    });
  }

  async #issuingKey(tenantId: string, keyId: string | undefined): Promise<IssuingKey> {
    const find = (db: Database): Promise<IssuingKey | undefined> =>
      db
        .selectFrom('keys')
        .select(['id', 'secret', 'expires_at'])
        .where((eb) => eb.and({ tenant_id: tenantId, ...(keyId ? { id: keyId } : { kind: 'builtin' }) }))
        .$narrowType<{ secret: string }>()
        .executeTakeFirst();
    const key = await find(this.#store.db);
    if (key) return key;
    if (keyId) throw new AdminError('Unauthorized', 'The key has been deleted.');
    return this.#store.change(async (db) => {
      const madeMeanwhile = await find(db);
      if (madeMeanwhile) return madeMeanwhile;
      const made = { id: newId(), secret: newSecret(), expires_at: null };
      await db
        .insertInto('keys')
        .values({ ...made, tenant_id: tenantId, kind: 'builtin', created_at: Date.now() })
        .execute();
      return made;
    });
  }

  async #findByToken(text: string, tenantId: string | undefined): Promise<Revocation> {
    const { id, keyId } = await decodeToken(text, (keyId) => findSecret(this.#store.db, keyId)).catch(
      (error: unknown) => {
        throw error instanceof GattwayError ? new AdminError('Invalid', error.message) : error;
      },
    );
    const key = await this.#store.db
      .selectFrom('keys')
      .select('tenant_id')
      .where((eb) => eb.and({ id: keyId, tenant_id: tenantId }))
      .executeTakeFirst();
    if (!key?.tenant_id) throw new AdminError('NotFound', 'The tenant has no such token.');
    return { tenant_id: key.tenant_id, id };
  }

  async #findById(id: string, tenantId: string | undefined): Promise<Revocation> {
    if (tenantId !== undefined) return { tenant_id: tenantId, id };
    const { db } = this.#store;
    // A signer chooses its own ids, so two tenants may use the same one.
    const issued = await db
      .selectFrom('tokens')
      .select(['tenant_id', 'key_id'])
      .where('id', '=', id)
      .execute();
    // Ids issued here are random and cannot clash. Only an id from an offline signer needs every gateway to
    // be asked.
    const sessions = issued.some((row) => row.key_id !== null) ? [] : await this.#sessions.list();
    const inUse = sessions.filter((session) => session.tokenId === id && !isFromHub(session.tenantId));
    const [owner, ...others] = new Set([
      ...issued.map((row) => row.tenant_id),
      ...inUse.map((session) => session.tenantId),
    ]);
    if (owner === undefined) {
      throw new AdminError(
        'NotFound',
        'There is no token with that id. For one signed offline, give the whole token or name its tenant.',
      );
    }
    if (others.length > 0) throw new AdminError('Conflict', 'Several tenants use that id. Name the tenant.');
    return { tenant_id: owner, id };
  }
}

async function checkRevocationCount(db: Database, tenantId: string): Promise<void> {
  const { count } = await db
    .selectFrom('tokens')
    .select((eb) => eb.fn.countAll<number>().as('count'))
    .where('tenant_id', '=', tenantId)
    .where('revoked_at', 'is not', null)
    .executeTakeFirstOrThrow();
  if (count >= MAX_REVOCATIONS) {
    throw new AdminError(
      'Conflict',
      `The tenant has ${MAX_REVOCATIONS} revoked tokens. Delete the key instead.`,
    );
  }
}

function recordOf(row: TokenRow & { tenant: string }): TokenRecord {
  return {
    id: row.id,
    tenant: row.tenant,
    keyId: row.key_id ?? undefined,
    ...(JSON.parse(row.scope) as Scope),
    createdAt: isoTime(row.created_at),
    expiresAt: optionalIsoTime(row.expires_at),
    revokedAt: optionalIsoTime(row.revoked_at),
  };
}
