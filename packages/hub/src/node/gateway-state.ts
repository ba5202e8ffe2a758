import type { Claims } from '@gattway/gateway';
import { GattwayError } from '@gattway/protocol';
import type { Verdict } from '../relay/uplink-protocol.ts';
import type { GatewayRow } from '../../../accounts/src/store/tables.ts';
import { digestOf, type Ticket, type Tickets } from './claims-signer.ts';

/** Of all the tickets that one gateway has this node watch: room for several times 10,000 sessions. */
const MAX_TICKET_LENGTH = 16 * 1024 * 1024;

export interface Watched extends Ticket {
  /** As of which it was reviewed. */
  revision?: number;
  /** Left out while its claims hold. */
  verdict?: Verdict;
}

export interface StandingListener {
  /** The gateway should sync. */
  changed(): void;
  /** The gateway was deleted, or its key replaced. */
  withdrawn(): void;
}

/** What the store last said of a joined gateway, and of the claims that it holds. */
export class Standing {
  readonly id: string;
  readonly name: string;
  revision: number | undefined;
  grantsRevision: number;
  /** Names by id. */
  tenants = new Map<string, string>();
  readonly #keyHash: string;
  readonly #tickets: Tickets;
  readonly #listener: StandingListener;
  #watched = new Map<string, Watched>();
  #ticketLength = 0;
  /** Spares a review that finds nothing new from looking at every ticket. */
  #mayHaveDue = false;

  constructor(row: GatewayRow, tickets: Tickets, listener: StandingListener) {
    this.id = row.id;
    this.name = row.name;
    this.grantsRevision = row.grants_revision;
    this.#keyHash = row.key_hash;
    this.#tickets = tickets;
    this.#listener = listener;
  }

  /** If these are `all`, the others are forgotten. */
  watch(tickets: string[], all: boolean): Watched[] {
    const before = this.#watched;
    if (all) [this.#watched, this.#ticketLength] = [new Map<string, Watched>(), 0];
    return tickets.map((ticket) => {
      const watched = this.#watched.get(ticket) ?? before.get(ticket) ?? this.#tickets.read(this.id, ticket);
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

  due(): Watched[] {
    if (!this.#mayHaveDue) return [];
    const due = [...this.#watched.values()].filter(({ revision }) => revision !== this.revision);
    this.#mayHaveDue = due.length > 0;
    return due;
  }

  judge(watched: Watched, latest: Claims | GattwayError): void {
    watched.revision = this.revision;
    watched.verdict = this.#verdictOn(watched, latest);
    if (watched.verdict) this.#listener.changed();
  }

  #verdictOn({ token, digest }: Ticket, latest: Claims | GattwayError): Verdict | undefined {
    if (latest instanceof GattwayError) return { error: latest.toWire() };
    if (!this.tenants.has(latest.tenantId)) {
      return {
        error: new GattwayError('TokenGateway', 'The tenant may no longer use this gateway.').toWire(),
      };
    }
    return digestOf(latest) === digest ? undefined : this.#tickets.issue(this.id, token, latest);
  }
}
