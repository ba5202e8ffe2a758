import { AdminError, unwrap, type Admin, type Keys, type Person } from '@gattway/accounts';
import type { FastifyRequest } from 'fastify';
import { LRUCache } from 'lru-cache';
import type { Clients } from '../clients.ts';

const ENTRIES_PER_REQUEST = 10;

/** `backend` is a site's server, which holds one of its tenant's API keys. `admin` and `member` sign in. */
export type Role = 'operator' | 'backend' | 'admin' | 'member';

/** Who is calling the admin API. */
export interface Caller {
  role: Role;
  /** Whoever has one is confined to it. */
  tenant?: string;
  keyId?: string;
  person?: Person;
}

/** Gives the operations, with their changes recorded as the caller's. */
export type AdminFor = (caller: Caller) => Admin;

/** How the audit log names a caller. */
export function actorOf({ keyId, person }: Caller): string {
  if (!person) return `key:${keyId}`;
  return person.role === 'operator' ? 'operator' : `member:${person.name}`;
}

/** Finds out who sent a request, or rejects with an `AdminError`. */
export type Authenticate = (request: FastifyRequest) => Promise<Caller>;

export function authenticateByKey(keys: Keys, clients: Clients): Authenticate {
  return async (request) => {
    const [, presented] = /^Bearer\s+(.+)$/i.exec(request.headers.authorization ?? '') ?? [];
    if (!presented)
      throw new AdminError('Unauthorized', 'Send a key in the header "Authorization: Bearer KEY".');
    const key = await keys.identify(unwrap(presented));
    if (key)
      return { role: key.kind === 'operator' ? 'operator' : 'backend', tenant: key.tenant, keyId: key.id };
    if (clients.noteFailure(clients.addressOf(request.raw))) {
      throw new AdminError('TooManyAttempts', 'The key is not valid, and this address has sent many such.');
    }
    throw new AdminError('Unauthorized', "This is not a valid API key or operator's key.");
  };
}

/** Decides whether a request is answered, before its body is read. */
export class Guard {
  readonly #authenticate: Authenticate;
  readonly #requestsPerMinute: number;
  readonly #requests = new LRUCache<string, number>({ max: 10_000, ttl: 60_000, noUpdateTTL: true });

  /** `requestsPerMinute` holds for each role of each tenant, and not for the operator. */
  constructor(authenticate: Authenticate, requestsPerMinute: number) {
    this.#authenticate = authenticate;
    this.#requestsPerMinute = requestsPerMinute;
  }

  async admit(request: FastifyRequest, roles: Role[]): Promise<Caller> {
    const caller = await this.#authenticate(request);
    if (!roles.includes(caller.role)) {
      throw new AdminError('Forbidden', `This needs the role ${roles.join(' or ')}.`);
    }
    if (this.#charge(caller, 1) <= this.#requestsPerMinute) return caller;
    throw new AdminError('RateLimited', `A tenant may make ${this.#requestsPerMinute} requests a minute.`);
  }

  /** A long listing takes time from every tenant's GATT traffic, so it counts as several requests. */
  chargeForListing(caller: Caller, entries: number): void {
    this.#charge(caller, Math.floor(entries / ENTRIES_PER_REQUEST));
  }

  #charge({ role, tenant }: Caller, requests: number): number {
    if (tenant === undefined) return 0;
    const account = `${role}:${tenant}`;
    const total = (this.#requests.get(account) ?? 0) + requests;
    this.#requests.set(account, total);
    return total;
  }
}
