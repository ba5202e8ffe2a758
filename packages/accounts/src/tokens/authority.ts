import { isSameClaims, type AuditEvent, type Authority, type Claims, type Logger } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import { withDeadline } from '../deadline.ts';
import type { AuditLog } from '../store/audit-log.ts';
import type { Revisions, Store } from '../store/store.ts';
import type { TokenUses } from '../store/token-uses.ts';
import { findSecret, loadResolver } from './resolver.ts';
import { decodeToken, type Token } from './token.ts';

const VERIFY_DEADLINE_MS = 10_000;
/** A signer's clock may be a little ahead. Expiry gets no such allowance. */
const CLOCK_SKEW_MS = 60_000;

export interface AuthorityServices {
  store: Store;
  audit: AuditLog;
  tokenUses: TokenUses;
  log: Logger;
}

/** Verifies tokens against what is in the store now: nothing that decides access is cached. */
export class StoreAuthority implements Authority {
  readonly #store: Store;
  readonly #audit: AuditLog;
  readonly #tokenUses: TokenUses;
  readonly #log: Logger;
  readonly #isHub: boolean;
  /** What each set of claims was made from, and as of which revision. */
  readonly #sources = new WeakMap<Claims, { token: Token; revision: number }>();
  #labels = new Map<string, string>();
  #labelsRevision = -1;

  constructor({ store, audit, tokenUses, log }: AuthorityServices, { isHub = false } = {}) {
    this.#store = store;
    this.#audit = audit;
    this.#tokenUses = tokenUses;
    this.#log = log;
    this.#isHub = isHub;
  }

  async verify(token: string, origin: string): Promise<Claims> {
    try {
      return await withDeadline(this.#verify(token, origin), VERIFY_DEADLINE_MS, 'Checking the token');
    } catch (err) {
      if (err instanceof GattwayError) throw err;
      this.#log.error({ err }, 'Cannot check a token against the store');
      throw new GattwayError(
        'InternalError',
        'The token cannot be checked just now: the store cannot be read.',
      );
    }
  }

  /** The token behind claims that this authority made. */
  tokenOf(claims: Claims): Token {
    const source = this.#sources.get(claims);
    if (!source) throw new Error('These claims were not verified here.');
    return source.token;
  }

  labelOf(address: string): string | undefined {
    return this.#labels.get(address);
  }

  audit(event: AuditEvent): void {
    this.#audit.record(event);
  }

  /** Reads the store's revisions, and brings the labels up to them. */
  async sync(): Promise<Revisions> {
    const revisions = await this.#store.revisions();
    // A hub's gateways ask for the labels that they need.
    if (revisions.latest !== this.#labelsRevision && !this.#isHub) {
      const rows = await this.#store.db.selectFrom('labels').selectAll().execute();
      this.#labels = new Map(rows.map(({ address, label }) => [address, label]));
      this.#labelsRevision = revisions.latest;
    }
    return revisions;
  }

  /**
   * Checks again the claims made at any other revision, since a restored store counts from an earlier one.
   * Maps those that have changed to new claims, or to a refusal.
   */
  async review(held: Claims[], revision: number): Promise<Map<Claims, Claims | GattwayError>> {
    const stale = held.flatMap((claims) => {
      const source = this.#sources.get(claims);
      return source && source.revision !== revision ? [{ claims, source }] : [];
    });
    const resolve = await loadResolver(
      this.#store.db,
      stale.map(({ source }) => source.token),
    );
    const changes = new Map<Claims, Claims | GattwayError>();
    for (const { claims, source } of stale) {
      const latest = resolve(source.token);
      if (!(latest instanceof GattwayError) && isSameClaims(latest, claims)) {
        source.revision = revision;
        continue;
      }
      if (!(latest instanceof GattwayError)) this.#sources.set(latest, { token: source.token, revision });
      changes.set(claims, latest);
    }
    return changes;
  }

  async #verify(text: string, origin: string): Promise<Claims> {
    const token = await decodeToken(text, (keyId) => findSecret(this.#store.db, keyId));
    // The revision is read first, so that a change made meanwhile leaves the claims stale.
    const { latest: revision } = await this.sync();
    const claims = (await loadResolver(this.#store.db, [token]))(token);
    if (claims instanceof GattwayError) throw claims;
    checkTimes(this.#isHub ? 'hub' : 'gateway', claims.expiresAt, token.notBefore);
    checkOrigin(token.scope.origins, origin);
    if (token.scope.gateway !== undefined && !this.#isHub) {
      throw new GattwayError('TokenGateway', 'The token names a gateway, so only a hub accepts it.');
    }
    this.#sources.set(claims, { token, revision });
    this.#tokenUses.record(claims);
    return claims;
  }
}

function checkTimes(server: string, expiresAt: number, notBefore = 0): void {
  const now = Date.now();
  // A Raspberry Pi has no clock of its own, so its idea of the time is worth telling.
  const clock = `The ${server}'s clock says ${new Date(now).toISOString()}.`;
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
