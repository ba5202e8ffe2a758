import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { findGateways, noSuchGateway } from './gateway-rows.ts';
import { pageBy, pageOf, tenantFilter } from './listing.ts';
import { askEach, isOutOfReach, liveSession, type Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

const filter = { ...tenantFilter, gateway: v.optional(field.name) };

export const sessionSchemas = {
  list: v.strictObject({ ...filter, ...pageBy('startedAt, a comma and its id') }),
  one: v.strictObject({ ...filter, id: field.id }),
  result: v.object({ ...liveSession.entries, gateway: v.string() }),
};

type Input<Name extends keyof typeof sessionSchemas> = v.InferInput<(typeof sessionSchemas)[Name]>;
export type SessionRecord = Input<'result'>;

interface Found {
  gatewayId: string;
  session: SessionRecord;
}

/** Live client sessions. A hub has none of its own, and asks its gateways. */
export class Sessions {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<SessionRecord[]> {
    const { after, limit, ...filter } = parseInput(sessionSchemas.list, input);
    const { found, failure } = await this.#find(filter);
    if (failure) throw failure;
    const sessions = found.map(({ session }) => session);
    return pageOf(sessions, CURSORS.sessions, { after, limit });
  }

  /** Its token stays valid, so its page may start another. */
  async end(input: Input<'one'>): Promise<void> {
    const { id, ...filter } = parseInput(sessionSchemas.one, input);
    const { found, failure } = await this.#find(filter);
    // A gateway chooses its sessions' ids, and must not be able to shield another's by copying one.
    const named = found.filter(({ session }) => session.id === id);
    if (named.length === 0) {
      throw failure ?? new AdminError('NotFound', 'There is no live session with that id.');
    }
    const answers = await askEach(named, ({ gatewayId }) => this.#live.ask(gatewayId, 'endSession', { id }));
    if (answers.includes(undefined)) {
      throw new AdminError('Offline', "The session's gateway did not confirm that it has ended.");
    }
  }

  /** With a `failure`, some gateways could not be asked. */
  async #find({ tenant, gateway }: Input<'list'>): Promise<{ found: Found[]; failure?: AdminError }> {
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const gateways = await findGateways(db, this.#live, { tenantId, name: gateway });
    if (gateway !== undefined && gateways.length === 0) throw noSuchGateway(gateway);
    let failure: AdminError | undefined;
    const tolerate = (error: unknown): undefined => {
      if (!isOutOfReach(error)) throw error;
      failure = error;
    };
    const answers = await askEach(gateways, async ({ id, name }) =>
      ((await this.#live.ask(id, 'sessions', {}).catch(tolerate)) ?? [])
        .filter((session) => tenantId === undefined || session.tenantId === tenantId)
        .map((session) => ({ gatewayId: id, session: { ...session, gateway: name } })),
    );
    return { found: answers.flat(), failure };
  }
}
