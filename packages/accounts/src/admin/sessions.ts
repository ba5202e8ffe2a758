import * as v from 'valibot';
import * as field from '../fields.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { findGateways, noSuchGateway } from './gateway-rows.ts';
import { tenantFilter } from './listing.ts';
import { askEach, liveSession, type Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

const filter = { ...tenantFilter, gateway: v.optional(field.name) };

export const sessionSchemas = {
  list: v.strictObject(filter),
  one: v.strictObject({ ...filter, id: field.id }),
  result: v.object({ ...liveSession.entries, gateway: v.string() }),
};

type Input<Name extends keyof typeof sessionSchemas> = v.InferInput<(typeof sessionSchemas)[Name]>;
export type SessionRecord = Input<'result'>;

/** Live client sessions. A hub has none of its own, and asks its gateways. */
export class Sessions {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<SessionRecord[]> {
    return (await this.#find(parseInput(sessionSchemas.list, input))).map(({ session }) => session);
  }

  /** Its token stays valid, so its page may start another. */
  async end(input: Input<'one'>): Promise<void> {
    const { id, ...filter } = parseInput(sessionSchemas.one, input);
    // A gateway chooses its sessions' ids, and must not be able to shield another's by copying one.
    const found = (await this.#find(filter)).filter(({ session }) => session.id === id);
    if (found.length === 0) throw new AdminError('NotFound', 'There is no live session with that id.');
    await askEach(found, ({ gatewayId }) => this.#live.ask(gatewayId, 'endSession', { id }));
  }

  async #find({ tenant, gateway }: Input<'list'>): Promise<{ gatewayId: string; session: SessionRecord }[]> {
    const { db } = this.#store;
    const tenantId = await filteredTenantId(db, tenant);
    const gateways = await findGateways(db, this.#live, { tenantId, name: gateway });
    if (gateway !== undefined && gateways.length === 0) throw noSuchGateway(gateway);
    const answers = await askEach(gateways, async ({ id, name }) =>
      ((await this.#live.ask(id, 'sessions', {})) ?? [])
        .filter((session) => tenantId === undefined || session.tenantId === tenantId)
        .map((session) => ({ gatewayId: id, session: { ...session, gateway: name } })),
    );
    return answers.flat();
  }
}
