import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@gattway/gateway';
import { GattwayError, LIMITS } from '@gattway/protocol';
import { sql } from 'kysely';
import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { newId, newSecret, unwrap } from '../secrets.ts';
import { batchesOf } from '../store/batches.ts';
import type { Store } from '../store/store.ts';
import type { Database, KeyRow, TokenRow } from '../store/tables.ts';
import { isFromHub } from '../tokens/hub-tenants.ts';
import { readKey } from '../tokens/key-format.ts';
import { findSecret } from '../tokens/resolver.ts';
import {
  contentId,
  decodeToken,
  encodeToken,
  tokenOptions,
  type Renewal,
  type Scope,
} from '../tokens/token.ts';
import { AdminError, parseInput } from './errors.ts';
import { loadTokenLabels } from './label-rows.ts';
import {
  isoTime,
  limit,
  optionalIsoTime,
  paged,
  subjectFilter,
  tenantFilter,
  timeCursor,
  timestamp,
} from './listing.ts';
import { storeRevocation, storeRevokedSubject, type Revocation } from './revocations.ts';
import { matcher, searchFilter, searchListing } from './search.ts';
import type { Sessions } from './sessions.ts';
import { filteredTenantId, findTenant, suspended } from './tenants.ts';

/** A timer may fire a little before the clock has reached its time. */
const TIMER_SLACK_MS = 5;

const UNKNOWN = { scope: '{}', expires_at: null };

const result = v.object({
  id: v.string(),
  tenant: v.string(),
  keyId: v.optional(v.string()),
  label: v.optional(v.string()),
  issuedFor: v.optional(
    v.pipe(
      v.picklist(['app', 'explorer']),
      v.description('Left out unless the console issued it by itself.'),
    ),
  ),
  subject: v.optional(v.string()),
  gateway: v.optional(v.string()),
  origins: v.optional(v.array(v.string())),
  devices: v.optional(v.array(field.ruleObject)),
  services: v.optional(v.array(v.string())),
  readOnly: v.optional(v.boolean()),
  scan: v.optional(v.boolean()),
  extension: v.optional(v.boolean()),
  createdAt: timestamp,
  usedAt: v.optional(timestamp),
  expiresAt: v.optional(timestamp),
  revokedAt: v.optional(timestamp),
});

export const tokenSchemas = {
  create: v.strictObject({ tenant: field.name, label: v.optional(field.text(128)), ...tokenOptions.entries }),
  list: v.strictObject({
    ...tenantFilter,
    ...subjectFilter,
    ...searchFilter,
    issuedFor: v.optional(v.picklist(['app', 'explorer', 'other'])),
    before: timeCursor('createdAt'),
    limit,
  }),
  revokeSubject: v.strictObject({ tenant: field.name, subject: field.text(256) }),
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

/** Of a token that the console issues by itself. */
export interface Purpose {
  issuedFor: TokenRow['issued_for'];
  renewal?: Renewal;
}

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
  async create(input: Input<'create'>, keyId?: string, purpose?: Purpose): Promise<CreatedToken> {
    const { tenant, label = null, ...options } = parseInput(tokenSchemas.create, input);
    const { db } = this.#store;
    const { id: tenantId, suspendedAt } = await findTenant(db, tenant);
    if (suspendedAt) throw suspended(tenant);
    const key = await this.#issuingKey(tenantId, keyId);
    const token = await encodeToken(key, options, purpose?.renewal).catch((error: unknown) => {
      throw error instanceof RangeError ? new AdminError('Invalid', error.message) : error;
    });
    const row = {
      tenant_id: tenantId,
      id: token.id,
      key_id: key.id,
      scope: JSON.stringify(token.scope),
      created_at: token.issuedAt,
      expires_at: Math.min(token.expiresAt, key.expires_at ?? Infinity),
      revoked_at: null,
      label,
      used_at: null,
      issued_for: purpose?.issuedFor ?? null,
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
    const { tenant, search, limit } = parseInput(tokenSchemas.list, input);
    return searchListing(this.#store, {
      tenant,
      limit,
      cursor: CURSORS.tokens,
      read: (page) => this.#read({ ...input, ...page }),
      matches: matcher(search, ({ id, tenant, label, subject, gateway, origins = [] }: TokenRecord) => ({
        texts: [tenant, label, subject, gateway, ...origins],
        ids: [id],
      })),
    });
  }

  async #read(input: Input<'list'>): Promise<TokenRecord[]> {
    const { tenant, subject, issuedFor, before, limit } = parseInput(tokenSchemas.list, input);
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const rows = await db
      .selectFrom('tokens')
      .innerJoin('tenants', 'tenants.id', 'tokens.tenant_id')
      .selectAll('tokens')
      .select('tenants.name as tenant')
      .where((eb) => eb.and({ tenant_id: tenantId, issued_for: issuedFor === 'other' ? null : issuedFor }))
      .where((eb) => eb('expires_at', 'is', null).or('expires_at', '>', Date.now()))
      .$if(subject !== undefined, (query) => {
        // The subject is the first member of a stored scope.
        const start = JSON.stringify({ subject }).slice(0, -1);
        return query.where(sql`substr(scope, 1, ${sql.lit([...start].length)})`, '=', start);
      })
      .$call(paged(['tokens.created_at', 'tokens.id'], { after: before, limit }, 'desc'))
      .execute();
    return this.#withRevokedSubjects(rows);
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
      const { id: tokenId, tenant_id: tenantId } = target;
      const label = (await loadTokenLabels(db, [{ tenantId, tokenId }]))({ tenantId, tokenId });
      await record({
        action: 'token.revoke',
        target: tokenId,
        tenantId,
        detail: label ? { label } : undefined,
      });
      await storeRevocation(db, target);
    });
  }

  /** Revokes every token that the subject has, wherever it was signed. Those issued afterwards work. */
  async revokeSubject(input: Input<'revokeSubject'>): Promise<void> {
    const { tenant, subject } = parseInput(tokenSchemas.revokeSubject, input);
    const cutOff = await this.#store.change(async (db, record) => {
      const tenantId = (await findTenant(db, tenant)).id;
      await record({ action: 'subject.revoke', target: subject, tenantId });
      const nextSecond = (Math.floor(Date.now() / 1000) + 1) * 1000;
      await storeRevokedSubject(db, tenantId, subject, nextSecond);
      return nextSecond;
    });
    // Signers give `iat` in whole seconds, so only a new second tells later tokens from earlier ones.
    await sleep(Math.min(Math.max(cutOff - Date.now(), 0), 1000) + TIMER_SLACK_MS);
  }

  async #withRevokedSubjects(rows: (TokenRow & { tenant: string })[]): Promise<TokenRecord[]> {
    const records = rows.map((row) => ({ row, record: recordOf(row) }));
    for (const batch of batchesOf(records.filter(({ record }) => record.subject !== undefined))) {
      const revoked = await this.#store.db
        .selectFrom('revoked_subjects')
        .selectAll()
        .where('tenant_id', 'in', [...new Set(batch.map(({ row }) => row.tenant_id))])
        .where(
          'subject',
          'in',
          batch.flatMap(({ record }) => record.subject ?? []),
        )
        .execute();
      const times = new Map(revoked.map((row) => [`${row.tenant_id}/${row.subject}`, row.revoked_at]));
      for (const { row, record } of batch) {
        const at = times.get(`${row.tenant_id}/${record.subject}`) ?? 0;
        if (row.created_at < at) record.revokedAt ??= isoTime(at);
      }
    }
    return records.map(({ record }) => record);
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
    const { id, keyId, expiresAt, scope } = await decodeToken(text, (keyId) =>
      findSecret(this.#store.db, keyId),
    ).catch((error: unknown) => {
      throw error instanceof GattwayError ? new AdminError('Invalid', error.message) : error;
    });
    const key = await this.#store.db
      .selectFrom('keys')
      .select('tenant_id')
      .where((eb) => eb.and({ id: keyId, tenant_id: tenantId }))
      .executeTakeFirst();
    if (!key?.tenant_id) throw new AdminError('NotFound', 'The tenant has no such token.');
    // A signer may use one `jti` for several tokens, so one token's expiry does not end its revocation.
    const isOnlyOne = id === contentId(unwrap(text));
    const known = isOnlyOne ? { scope: JSON.stringify(scope), expires_at: expiresAt } : UNKNOWN;
    return { tenant_id: key.tenant_id, id, key_id: keyId, ...known };
  }

  async #findById(id: string, tenantId: string | undefined): Promise<Revocation> {
    const known = { id, key_id: null, ...UNKNOWN };
    if (tenantId !== undefined) return { tenant_id: tenantId, ...known };
    const { db } = this.#store;
    // A signer chooses its own ids, so two tenants may use the same one.
    const issued = await db
      .selectFrom('tokens')
      .leftJoin('keys', 'keys.id', 'tokens.key_id')
      .select(['tokens.tenant_id', 'keys.kind'])
      .where('tokens.id', '=', id)
      .execute();
    // Ids issued here are random and cannot clash. Only an id from an offline signer needs every gateway to
    // be asked.
    const sessions = issued.some(({ kind }) => kind !== null && kind !== 'signing')
      ? []
      : await this.#sessions.list();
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
    return { tenant_id: owner, ...known };
  }
}

function recordOf(row: TokenRow & { tenant: string }): TokenRecord {
  return {
    id: row.id,
    tenant: row.tenant,
    keyId: row.key_id ?? undefined,
    label: row.label ?? undefined,
    issuedFor: row.issued_for ?? undefined,
    ...(JSON.parse(row.scope) as Scope),
    createdAt: isoTime(row.created_at),
    usedAt: optionalIsoTime(row.used_at),
    expiresAt: optionalIsoTime(row.expires_at),
    revokedAt: optionalIsoTime(row.revoked_at),
  };
}
