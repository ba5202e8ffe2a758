import { randomBytes, timingSafeEqual } from 'node:crypto';
import {
  CloseCode,
  GattwayError,
  notification,
  type Access,
  type GatewayNotification,
  type GatewayNotificationParams,
  type RadioState,
} from '@gattway/protocol';
import type { Claims } from '../claims.ts';
import type { AuditDetails, Sheddable } from '../client.ts';
import { explain } from '../explain.ts';
import type { OwnerGrants } from '../grants/owner-grants.ts';
import { isSameClaims, narrows } from '../grants/scope.ts';
import { actsForSite } from '../grants/site.ts';
import type { LinkPool } from '../links/link-pool.ts';
import type { Admission, AuditEvent, Authority, DeviceIdentity, Logger, SessionHandle } from '../ports.ts';
import type { SharedScan } from '../scanning/shared-scan.ts';
import type { WorkQueue } from '../work-queue.ts';
import type { AuditTally } from './audit-tally.ts';
import { Channel } from './channel.ts';
import { Dispatcher, type SessionControl } from './dispatcher.ts';
import { RadioAccess } from './radio-access.ts';
import type { TenantUsage } from './tenant-usage.ts';

/** The round trip that a client reports widens its credit, so it is capped. */
const MAX_ROUND_TRIP_MS = 2000;
/** A client that answers a close within this time was awake. */
const AWAKE_WITHIN_MS = 1000;

/** What all sessions of a gateway share. */
export interface SessionContext {
  sharedScan: SharedScan;
  links: LinkPool;
  audit: AuditTally;
  log: Logger;
  graceMs: number;
  maxBacklogBytes: number;
  radioState(): RadioState;
}

export interface SessionResources {
  ownerGrants: OwnerGrants;
  usage: TenantUsage;
  ended: () => void;
}

/** One client's life on the gateway: who it is, what its token allows now, and when it ends. */
export class Session implements SessionHandle, SessionControl {
  readonly id = randomBytes(12).toString('base64url');
  readonly authority: Authority;
  readonly origin: string;
  readonly startedAt = Date.now();
  readonly work: WorkQueue;
  claims: Claims;
  roundTripMs = 0;
  readonly #actsForSite: boolean;
  readonly #usage: TenantUsage;
  readonly #secret = randomBytes(24).toString('base64url');
  readonly #context: SessionContext;
  readonly #channel: Channel;
  readonly #radio: RadioAccess;
  readonly #dispatcher: Dispatcher;
  readonly #onEnded: () => void;
  #detachedAt = 0;
  #isOver = false;

  constructor(
    context: SessionContext,
    admission: Admission,
    { ownerGrants, usage, ended }: SessionResources,
  ) {
    this.authority = admission.authority;
    this.origin = admission.origin;
    this.#actsForSite = actsForSite(admission);
    this.claims = admission.claims;
    this.work = usage.work;
    this.#usage = usage;
    this.#context = context;
    this.#onEnded = ended;
    this.#channel = new Channel(
      {
        message: (message) => this.#dispatcher.dispatch(message),
        malformed: (id, error) => this.#dispatcher.refuse(id, error),
        detached: (code) => this.#socketClosed(code),
        broken: (error) => this.close(this.explain(error)),
      },
      usage.work,
      admission.hello.params.resumable ?? false,
      context.maxBacklogBytes,
    );
    const { sharedScan, links } = context;
    this.#radio = new RadioAccess(this, ownerGrants, { sharedScan, links, allowance: usage.allowance });
    this.#dispatcher = new Dispatcher(this, this.#channel, this.#radio, usage);
  }

  get attached(): boolean {
    return this.#channel.isAttached;
  }

  get addresses(): string[] {
    return this.#radio.addresses;
  }

  get backlogBytes(): number {
    return this.#channel.backlogBytes;
  }

  attach(admission: Admission): void {
    this.#channel.attach(admission, {
      session: this.id,
      secret: this.#secret,
      graceMs: this.#channel.isResumable ? this.#context.graceMs : 0,
      radio: this.#context.radioState(),
      access: this.#access(),
      ...(this.#actsForSite && { origin: this.origin }),
    });
  }

  /** A wrong secret, tenant, subject or origin leaves the session as it is, and looks like no session. */
  belongsTo(admission: Admission, secret: string): boolean {
    const { claims, origin, authority } = admission;
    const [given, own] = [Buffer.from(secret), Buffer.from(this.#secret)];
    const knowsSecret = given.length === own.length && timingSafeEqual(given, own);
    const isSameOrigin = origin === this.origin && actsForSite(admission) === this.#actsForSite;
    return knowsSecret && authority === this.authority && isSameOrigin && this.#isSameUser(claims);
  }

  resume(admission: Admission, received: number): void {
    this.updateClaims(admission.claims);
    if (this.#isOver || !this.#channel.canResumeFrom(received)) {
      const error = new GattwayError(
        'SessionLost',
        'The messages that the client missed cannot be replayed.',
      );
      this.close(error);
      throw error;
    }
    this.#radio.feed.reportAnew();
    this.attach(admission);
    // What was replayed may have stated the token's remaining time as it was then.
    this.notify('session.access', this.#access());
  }

  async renew(token: string): Promise<Access> {
    const claims = await this.#usage.renew(async () =>
      this.#isOver ? this.claims : this.authority.verify(token, this.origin),
    );
    if (!this.#isSameUser(claims)) {
      throw new GattwayError('TokenMismatch', 'A new token must be of the same tenant and subject.');
    }
    if (this.#actsForSite && !claims.extension) {
      throw new GattwayError(
        'TokenMismatch',
        'A new token must be for a browser extension, as the first was.',
      );
    }
    this.updateClaims(claims);
    return this.#access();
  }

  updateClaims(claims: Claims): void {
    const previous = this.claims;
    if (this.#isOver || isSameClaims(claims, previous)) return;
    this.claims = claims;
    if (narrows(previous, claims)) this.#channel.forbidReplay();
    this.notify('session.access', this.#access());
    this.#radio.claimsChanged(previous);
  }

  ping(nonce: number, roundTripMs = this.roundTripMs): void {
    this.roundTripMs = Math.min(roundTripMs, MAX_ROUND_TRIP_MS);
    this.notify('session.pong', { nonce });
  }

  notify<N extends GatewayNotification>(method: N, params: GatewayNotificationParams<N>): void {
    if (!this.#isOver) this.#channel.send(notification(method, params));
  }

  notifyIfKeepingUp<N extends Sheddable>(method: N, params: GatewayNotificationParams<N>): boolean {
    return !this.#isOver && this.#channel.sendIfKeepingUp(notification(method, params));
  }

  explain(error: unknown): GattwayError {
    return explain(error, this.#context.log);
  }

  labelOf(address: string): string | undefined {
    return this.authority.labelOf(address);
  }

  audit(action: AuditEvent['action'], device: DeviceIdentity, details?: AuditDetails): void {
    const { tenantId, tenantName, tokenId, subject } = this.claims;
    const who = { tenantId, tenantName, tokenId, subject, origin: this.origin, session: this.id };
    this.#context.audit.record(this.authority, {
      at: Date.now(),
      action,
      ...who,
      address: device.address,
      deviceName: device.name,
      ...details,
    });
  }

  /** Everything that is due by the clock. A gateway ticks all its sessions with one timer. */
  tick(): void {
    this.#dispatcher.tick();
    this.#radio.tick();
    if (!this.attached) {
      if (performance.now() - this.#detachedAt >= this.#context.graceMs) this.close();
    } else if (Date.now() >= this.claims.expiresAt) {
      this.#expire();
    } else {
      this.#channel.acknowledge();
    }
  }

  close(error?: GattwayError): void {
    this.#finish(error, false);
  }

  end(error: GattwayError): void {
    this.#finish(error, true);
  }

  #finish(error: GattwayError | undefined, cancelWrites: boolean): void {
    if (this.#isOver) return;
    this.#isOver = true;
    const silence = this.attached ? 'The client closed its session.' : 'The client went away.';
    this.#channel.dismiss(error);
    this.#radio.close(error ?? new GattwayError('Disconnected', silence), cancelWrites);
    this.#context.log.debug({ session: this.id, reason: error?.reason }, 'A client session ended');
    this.#onEnded();
  }

  #socketClosed(code: number): void {
    this.#detachedAt = performance.now();
    if (!this.#channel.isResumable || code === CloseCode.normal || code === CloseCode.goingAway) this.close();
  }

  /**
   * The socket may only look open: a locked phone could not renew, and gets the grace to do so.
   * A client that answers the close was awake, and its session ends now.
   */
  #expire(): void {
    const error = new GattwayError('TokenExpired', 'The token has expired.');
    if (!this.#channel.isResumable) return this.close(error);
    const expiredAt = (this.#detachedAt = performance.now());
    this.#channel.dismiss(error, (code) => {
      const wasAwake = code !== CloseCode.abnormal && performance.now() - expiredAt < AWAKE_WITHIN_MS;
      if (wasAwake && !this.attached) this.close(error);
    });
  }

  #isSameUser({ tenantId, subject }: Claims): boolean {
    return tenantId === this.claims.tenantId && subject === this.claims.subject;
  }

  #access(): Access {
    const { expiresAt, readOnly, scan, exemptions, devices: rules } = this.claims;
    const devices = rules.length === 0 ? 'all' : rules.every((list) => list.length > 0) ? 'some' : 'none';
    const gateway = this.authority.gatewayName;
    return { expiresInMs: expiresAt - Date.now(), readOnly, scan, exemptions, devices, gateway };
  }
}
