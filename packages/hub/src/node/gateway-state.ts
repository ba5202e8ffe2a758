import type { GatewayRow } from '@gattway/accounts';
import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { ClaimsUpdate } from '../relay/uplink-protocol.ts';
import { digestOf, type ClaimsSource, type ClaimsSigner } from './claims-signer.ts';

/**
 * The total length of the tickets that this node watches for one gateway: room for several times 10,000
 * sessions.
 */
const MAX_TICKET_LENGTH = 16 * 1024 * 1024;

export interface WatchedClaims extends ClaimsSource {
  /** The store's revision when the claims were last checked. */
  revision?: number;
  /** New claims, or a refusal. Left out while the claims are unchanged. */
  verdict?: ClaimsUpdate;
}

export interface GatewayStateListener {
  /** The gateway should sync. */
  changed(): void;
  /** The gateway was deleted, or its key replaced. */
  withdrawn(): void;
}

/** A joined gateway's row and tenants, and the claims that it holds, as they were last read from the store. */
export class GatewayState {
  readonly id: string;
  readonly name: string;
  revision: number | undefined;
  grantsRevision: number;
  /** The names of the gateway's tenants, by id. */
  tenants = new Map<string, string>();
  readonly #keyHash: string;
  readonly #signer: ClaimsSigner;
  readonly #listener: GatewayStateListener;
  #watched = new Map<string, WatchedClaims>();
  #ticketLength = 0;
  /** Spares a poll that finds nothing new from looking at every ticket. */
  #mayHaveDue = false;

  constructor(row: GatewayRow, signer: ClaimsSigner, listener: GatewayStateListener) {
    this.id = row.id;
    this.name = row.name;
    this.grantsRevision = row.grants_revision;
    this.#keyHash = row.key_hash;
    this.#signer = signer;
    this.#listener = listener;
  }

  /** Starts to watch these tickets. With `all`, stops watching any others. */
  watch(tickets: string[], all: boolean): WatchedClaims[] {
    const before = this.#watched;
    if (all) [this.#watched, this.#ticketLength] = [new Map<string, WatchedClaims>(), 0];
    return tickets.map((ticket) => {
      const watched = this.#watched.get(ticket) ?? before.get(ticket) ?? this.#signer.verify(this.id, ticket);
      if (!watched) throw new GattwayError('InvalidParams', 'tickets: Not issued to this gateway.');
      if (!this.#watched.has(ticket)) this.#ticketLength += ticket.length;
      if (this.#ticketLength > MAX_TICKET_LENGTH)
        throw new GattwayError('LimitExceeded', 'Too many tickets.');
      this.#watched.set(ticket, watched);
      this.#mayHaveDue = true;
      return watched;
    });
  }

  update(revision: number, row: GatewayRow | undefined, tenants = new Map<string, string>()): void {
    if (row?.key_hash !== this.#keyHash) return this.#listener.withdrawn();
    this.revision = revision;
    this.tenants = tenants;
    this.#mayHaveDue = true;
    if (this.grantsRevision === row.grants_revision) return;
    this.grantsRevision = row.grants_revision;
    this.#listener.changed();
  }

  due(): WatchedClaims[] {
    if (!this.#mayHaveDue) return [];
    const due = [...this.#watched.values()].filter(({ revision }) => revision !== this.revision);
    this.#mayHaveDue = due.length > 0;
    return due;
  }

  recheck(watched: WatchedClaims, latest: Claims | GattwayError): void {
    watched.revision = this.revision;
    watched.verdict = this.#updateFor(watched, latest);
    if (watched.verdict) this.#listener.changed();
  }

  #updateFor({ token, digest }: ClaimsSource, latest: Claims | GattwayError): ClaimsUpdate | undefined {
    if (latest instanceof GattwayError) return { error: latest.toWire() };
    if (!this.tenants.has(latest.tenantId)) {
      return {
        error: new GattwayError('TokenGateway', 'The tenant may no longer use this gateway.').toWire(),
      };
    }
    return digestOf(latest) === digest ? undefined : this.#signer.sign(this.id, token, latest);
  }
}
