import type { AuditEvent, Authority, Claims, Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { tenantOf } from '../admin/tenants.ts';
import { withDeadline } from '../deadline.ts';
import type { AuditLog } from '../store/audit-log.ts';
import type { Store } from '../store/store.ts';
import { decodeToken, type Token } from './token.ts';

const VERIFY_DEADLINE_MS = 10_000;
/** A signer's clock may be a little ahead. Expiry gets no such allowance. */
const CLOCK_SKEW_MS = 60_000;

/** Vouches for clients by what is in the store now: nothing that decides access is cached. */
export class StoreAuthority implements Authority {
  readonly #store: Store;
  readonly #audit: AuditLog;
  readonly #log: Logger;
  /** What each set of claims was made from, and as of which revision. */
  readonly #sources = new WeakMap<Claims, { token: Token; revision: number }>();
  #labels = new Map<string, string>();
  #labelsRevision = -1;

  constructor(store: Store, audit: AuditLog, log: Logger) {
    this.#store = store;
    this.#audit = audit;
    this.#log = log;
  }

  async verify(token: string, origin: string): Promise<Claims> {
    try {
      return await withDeadline(this.#verify(token, origin), VERIFY_DEADLINE_MS, 'Checking the token');
    } catch (err) {
      if (err instanceof GattwayError) throw err;
      this.#log.error({ err }, 'Cannot check a token against the store');
      throw new GattwayError('InternalError', 'The token cannot be checked just now.');
    }
  }

  labelOf(address: string): string | undefined {
    return this.#labels.get(address);
  }

  audit(event: AuditEvent): void {
    this.#audit.record(event);
  }

  /** Reads the store's revision, and brings the labels up to it. */
  async sync(): Promise<number> {
    const revision = await this.#store.revision();
    if (revision !== this.#labelsRevision) {
      const rows = await this.#store.db.selectFrom('labels').selectAll().execute();
      this.#labels = new Map(rows.map(({ address, label }) => [address, label]));
      this.#labelsRevision = revision;
    }
    return revision;
  }

  isCurrent(claims: Claims, revision: number): boolean {
    return (this.#sources.get(claims)?.revision ?? -1) >= revision;
  }

  /** What the same token allows now: the same object if nothing changed, or why it is no longer valid. */
  async review(claims: Claims, revision: number): Promise<Claims | GattwayError> {
    const source = this.#sources.get(claims);
    if (!source) return new GattwayError('InternalError', "The session's token is not known.");
    const latest = await this.#resolve(source.token, revision);
    if (latest instanceof GattwayError || JSON.stringify(latest) !== JSON.stringify(claims)) return latest;
    source.revision = revision;
    return claims;
  }

  async #verify(text: string, origin: string): Promise<Claims> {
    const token = await decodeToken(text, (keyId) => findSecret(this.#store, keyId));
    const claims = await this.#resolve(token, await this.sync());
    if (claims instanceof GattwayError) throw claims;
    checkTimes(claims.expiresAt, token.notBefore);
    checkOrigin(token.scope.origins, origin);
    if (token.scope.gateway !== undefined) {
      throw new GattwayError('TokenGateway', 'The token names a gateway, so only a hub accepts it.');
    }
    return claims;
  }

  /** `revision` must have been read first, so that a change made meanwhile leaves the claims out of date. */
  async #resolve(token: Token, revision: number): Promise<Claims | GattwayError> {
    const row = await this.#store.db
      .selectFrom('keys')
      .innerJoin('tenants', 'tenants.id', 'keys.tenant_id')
      .leftJoin('tokens', (join) =>
        join.onRef('tokens.tenant_id', '=', 'tenants.id').on('tokens.id', '=', token.id),
      )
      .selectAll('tenants')
      .select(['keys.expires_at as key_expires_at', 'tokens.revoked_at'])
      .where('keys.id', '=', token.keyId)
      .executeTakeFirst();
    if (!row) return new GattwayError('TokenRevoked', "The token's key or tenant has been deleted.");
    if (row.revoked_at !== null) return new GattwayError('TokenRevoked', 'The token has been revoked.');

    const tenant = tenantOf(row);
    const { subject, devices, services, readOnly = false, scan = false } = token.scope;
    const claims: Claims = {
      tenantId: tenant.id,
      tenantName: tenant.name,
      tokenId: token.id,
      keyId: token.keyId,
      subject,
      expiresAt: Math.min(token.expiresAt, row.key_expires_at ?? Infinity),
      devices: [tenant.devices, devices].filter((rules) => Array.isArray(rules)),
      services,
      readOnly,
      scan,
      exemptions: tenant.exemptions,
      quotas: tenant.quotas,
    };
    this.#sources.set(claims, { token, revision });
    return claims;
  }
}

export async function findSecret({ db }: Store, keyId: string): Promise<string | undefined> {
  const key = await db.selectFrom('keys').select('secret').where('id', '=', keyId).executeTakeFirst();
  return key?.secret ?? undefined;
}

function checkTimes(expiresAt: number, notBefore = 0): void {
  const now = Date.now();
  // A Raspberry Pi has no clock of its own, so its idea of the time is worth telling.
  const clock = `The gateway's clock says ${new Date(now).toISOString()}.`;
  if (expiresAt <= now) throw new GattwayError('TokenExpired', `The token has expired. ${clock}`);
  if (notBefore > now + CLOCK_SKEW_MS) {
    throw new GattwayError('TokenNotYetValid', `The token is not valid yet. ${clock}`);
  }
}

function checkOrigin(allowed: string[] | undefined, origin: string): void {
  if (!allowed || allowed.includes(origin)) return;
  const client = origin ? `pages of ${origin}` : 'a client that sends no Origin header';
  throw new GattwayError('TokenOrigin', `The token is not for ${client}.`);
}
