import type { GatewayRow } from '@gattway/accounts';
import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { ClaimsUpdate } from '../relay/uplink-protocol.ts';
import { digestOf, fingerprintOf, type ClaimsSource, type ClaimsSigner } from './claims-signer.ts';
import { shareThread } from './time-slice.ts';

/**
 * The total length of the tickets that this node watches for one gateway: room for several times 10,000
 * sessions.
 */
const MAX_TICKET_LENGTH = 16 * 1024 * 1024;

/** New claims in one answer, counted in rules. That is about a megabyte, and the rest follow in further syncs. */
const RULES_PER_SYNC = 20_000;
/** The rest of a set of claims, and its ticket, take the room of this many rules. */
const RULES_PER_CLAIMS = 20;

export interface WatchedClaims extends ClaimsSource {
  /** The store's revision when the claims were last checked. */
  revision?: number;
  /** New claims, or a refusal. Left out while the claims are unchanged. */
  verdict?: Claims | GattwayError;
  /** Whether the gateway has been sent this verdict. */
  isSent?: boolean;
  /** Of the claims that were last compared with `digest`. */
  compared?: { fingerprint: string; isSame: boolean };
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
  async watch(tickets: string[], all: boolean): Promise<WatchedClaims[]> {
    const found: [string, WatchedClaims][] = [];
    for (const ticket of tickets) {
      if (!this.#watched.has(ticket)) await shareThread();
      const watched = this.#watched.get(ticket) ?? this.#signer.verify(this.id, ticket);
      if (!watched) throw new GattwayError('InvalidParams', 'tickets: Not issued to this gateway.');
      found.push([ticket, watched]);
    }
    if (all) [this.#watched, this.#ticketLength] = [new Map<string, WatchedClaims>(), 0];
    return found.map(([ticket, watched]) => {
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
    watched.verdict = this.#verdictOn(watched, latest);
    watched.isSent = false;
    if (watched.verdict) this.#listener.changed();
  }

  /** Every refusal, and as many new claims as fit, by index. If some are left, the gateway is told to sync again. */
  async verdictsFor(tickets: WatchedClaims[]): Promise<[number, ClaimsUpdate][]> {
    const changed = tickets.flatMap((watched, index) => {
      const { verdict, isSent = false } = watched;
      return verdict ? [{ watched, index, verdict, isSent, size: sizeOf(verdict) }] : [];
    });
    // The small go first, so that one tenant's long rules do not keep another's change waiting.
    changed.sort((a, b) => Number(a.isSent) - Number(b.isSent) || a.size - b.size);
    const verdicts: [number, ClaimsUpdate][] = [];
    let room = RULES_PER_SYNC;
    for (const { watched, index, verdict, isSent, size } of changed) {
      if (verdict instanceof GattwayError) {
        verdicts.push([index, { error: verdict.toWire() }]);
      } else if (room > 0) {
        room -= size;
        watched.isSent = true;
        await shareThread();
        verdicts.push([index, this.#signer.sign(this.id, watched.token, verdict)]);
      } else if (!isSent) {
        this.#listener.changed();
      }
    }
    return verdicts;
  }

  #verdictOn(watched: WatchedClaims, latest: Claims | GattwayError): Claims | GattwayError | undefined {
    if (latest instanceof GattwayError) return latest;
    if (!this.tenants.has(latest.tenantId)) {
      return new GattwayError('TokenGateway', 'The tenant may no longer use this gateway.');
    }
    const fingerprint = fingerprintOf(latest);
    if (watched.compared?.fingerprint !== fingerprint) {
      // Claims that differ from those which matched the digest cannot match it too.
      const isSame = !watched.compared?.isSame && digestOf(latest) === watched.digest;
      watched.compared = { fingerprint, isSame };
    }
    return watched.compared.isSame ? undefined : latest;
  }
}

function sizeOf(verdict: Claims | GattwayError): number {
  if (verdict instanceof GattwayError) return 0;
  const lists = [...verdict.devices, verdict.exemptions, verdict.services ?? []];
  return lists.reduce((sum, { length }) => sum + length, RULES_PER_CLAIMS);
}
