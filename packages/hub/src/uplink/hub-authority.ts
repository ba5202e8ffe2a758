import { forHub, fromHub, isFromHub } from '@gattway/accounts';
import type { AuditEvent, Authority, Claims, DeviceRule, Gateway, SessionHandle } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { CallHub, SignedClaims } from '../relay/uplink-protocol.ts';
import type { AuditOutbox } from './audit-outbox.ts';
import { HubLabels } from './hub-labels.ts';

/** A smaller difference between the clocks may be no more than the time that an answer took. */
const NOTABLE_SKEW_MS = 15_000;

export interface HubAuthorityOptions {
  gateway: Gateway;
  call: CallHub;
  /** Added to the rules of every client. */
  cap: DeviceRule[][];
  outbox: AuditOutbox;
  /** The gateway's own log. */
  record(event: AuditEvent): void;
  /** Called when there are claims that the next `sync` must tell the hub about. */
  onUnwatched(): void;
}

/**
 * The hub, as the gateway sees it. It outlives each connection, since a session resumes only under the same
 * one.
 */
export class HubAuthority implements Authority {
  gatewayName: string | undefined;

  readonly #options: HubAuthorityOptions;
  readonly #labels: HubLabels;
  readonly #tickets = new WeakMap<Claims, string>();
  readonly #unwatched = new Set<string>();
  #skewMs = 0;
  #grants: { revision: number; reloaded: Promise<void> } | undefined;

  constructor(options: HubAuthorityOptions) {
    this.#options = options;
    this.#labels = new HubLabels(options.call);
  }

  async verify(token: string, origin: string): Promise<Claims> {
    const signed = await this.#options.call('verify', { token, origin });
    this.watch(signed);
    return this.claimsOf(signed);
  }

  labelOf(address: string): string | undefined {
    return this.#labels.labelOf(address);
  }

  audit(event: AuditEvent): void {
    this.#options.record(event);
    this.#options.outbox.add({ ...forHub(event), at: event.at - this.#skewMs });
  }

  /** The hub's claims in this gateway's terms: its tenants, its owner's cap and its clock. */
  claimsOf({ claims, ticket }: SignedClaims): Claims {
    const own = {
      ...claims,
      tenantId: fromHub(claims.tenantId),
      tenantName: fromHub(claims.tenantName),
      devices: [...claims.devices, ...this.#options.cap],
      expiresAt: claims.expiresAt + this.#skewMs,
    };
    this.#tickets.set(own, ticket);
    return own;
  }

  /**
   * Has the hub check these claims from now on. A session must hold them by the next sync, or they are
   * dropped.
   */
  watch({ ticket }: SignedClaims): void {
    this.#unwatched.add(ticket);
    this.#options.onUnwatched();
  }

  /** Asks the hub whether the new claims, or `all` of them, still hold, and applies what has changed. */
  async sync(all: boolean): Promise<void> {
    const held = all ? this.#sessions().flatMap(({ claims }) => this.#tickets.get(claims) ?? []) : [];
    const tickets = [...new Set([...this.#unwatched, ...held])];
    this.#unwatched.clear();
    const { verdicts, grantsRevision, now } = await this.#options.call('sync', { tickets, all });
    const skewMs = Date.now() - now;
    if (Math.abs(skewMs - this.#skewMs) > NOTABLE_SKEW_MS) this.#skewMs = skewMs;

    const byTicket = new Map(verdicts.map(([index, verdict]) => [tickets[index], verdict]));
    for (const session of byTicket.size > 0 ? this.#sessions() : []) {
      const verdict = byTicket.get(this.#tickets.get(session.claims));
      if (!verdict) continue;
      if ('error' in verdict) {
        session.end(GattwayError.fromWire(verdict.error));
      } else {
        session.updateClaims(this.claimsOf(verdict));
        this.watch(verdict);
      }
    }
    if (this.#grants?.revision !== grantsRevision) this.#reloadGrants(grantsRevision);
  }

  /**
   * Resolves when the grants that were deleted before the last sync have ended here. That takes a call for
   * each user.
   */
  async grantsReloaded(): Promise<void> {
    await this.#grants?.reloaded;
  }

  #reloadGrants(revision: number): void {
    const grants = { revision, reloaded: this.#options.gateway.reloadGrants(isFromHub) };
    this.#grants = grants;
    // The next sync tries again.
    grants.reloaded.catch(() => (grants.revision = -1));
  }

  #sessions(): SessionHandle[] {
    return this.#options.gateway.sessions().filter(({ authority }) => authority === this);
  }
}
