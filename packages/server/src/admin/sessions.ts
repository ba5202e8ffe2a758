import * as v from 'valibot';
import * as field from '../fields.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { tenantFilter, timestamp } from './listing.ts';
import type { Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

export const sessionSchemas = {
  list: v.strictObject(tenantFilter),
  one: v.strictObject({ ...tenantFilter, id: field.id }),
  result: v.object({
    id: v.string(),
    tenant: v.string(),
    tenantId: v.string(),
    tokenId: v.string(),
    subject: v.optional(v.string()),
    origin: v.string(),
    attached: v.pipe(v.boolean(), v.description('False while the session waits to be resumed.')),
    addresses: v.pipe(v.array(v.string()), v.description('Of the devices that it is connected to.')),
    startedAt: timestamp,
    expiresAt: timestamp,
  }),
};

type Input<Name extends keyof typeof sessionSchemas> = v.InferInput<(typeof sessionSchemas)[Name]>;
export type SessionRecord = Input<'result'>;

/** Live client sessions. */
export class Sessions {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<SessionRecord[]> {
    const tenantId = await filteredTenantId(this.#store.db, parseInput(sessionSchemas.list, input).tenant);
    const sessions = await this.#live.sessions();
    return sessions.filter((session) => tenantId === undefined || session.tenantId === tenantId);
  }

  /** Its token stays valid, so its page may start another. */
  async end(input: Input<'one'>): Promise<void> {
    const { tenant, id } = parseInput(sessionSchemas.one, input);
    if (!(await this.list({ tenant })).some((session) => session.id === id)) {
      throw new AdminError('NotFound', 'There is no live session with that id.');
    }
    await this.#live.endSession(id);
  }
}
