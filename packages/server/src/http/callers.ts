import { AdminError, unwrap, type Admin, type Keys, type Person } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import type { FastifyRequest } from 'fastify';
import type { Clients } from '../clients.ts';
import { Budgets, type Budget } from './budgets.ts';

/** `backend` is a site's server, which holds one of its tenant's API keys. `admin` and `member` sign in. */
export type Role = 'operator' | 'metrics' | 'backend' | 'admin' | 'member';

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
    if (!key) throw refuseGuess(clients, request, "This is not a valid API key or operator's key.");
    const role = key.kind === 'operator' || key.kind === 'metrics' ? key.kind : 'backend';
    return { role, tenant: key.tenant, keyId: key.id };
  };
}

/** Counts a credential that is not valid against its address, and gives the answer to it. */
export function refuseGuess(clients: Clients, request: FastifyRequest, cause: string): AdminError {
  return clients.noteFailure(clients.addressOf(request.raw))
    ? new AdminError('TooManyAttempts', 'This address has sent too many keys or sign-ins that are not valid.')
    : new AdminError('Unauthorized', cause);
}

/** Logs the credentials that `authenticate` refuses: where they came from, and never what they were. */
export function loggingRefusals(authenticate: Authenticate, clients: Clients, log: Logger): Authenticate {
  return (request) =>
    authenticate(request).catch((error: unknown) => {
      if (error instanceof AdminError) {
        const level = request.headers.authorization === undefined ? 'debug' : 'info';
        const details = { address: clients.addressOf(request.raw), route: request.routeOptions.url };
        log[level]({ ...details, reason: error.reason }, 'Refused a caller');
      }
      throw error;
    });
}

/** Decides whether a request is answered, before its body is read. */
export class Guard {
  readonly budgets: Budgets;
  readonly #authenticate: Authenticate;

  constructor(authenticate: Authenticate, requestsPerMinute: number) {
    this.#authenticate = authenticate;
    this.budgets = new Budgets(requestsPerMinute);
  }

  async admit(request: FastifyRequest, roles: Role[], budget: Budget = 'reading'): Promise<Caller> {
    const caller = await this.#authenticate(request);
    if (!roles.includes(caller.role)) {
      throw new AdminError('Forbidden', `This needs the role ${roles.join(' or ')}.`);
    }
    this.budgets.spend(caller, budget);
    return caller;
  }
}
