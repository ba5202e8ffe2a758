import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import type { RecordChange, Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { findGateways, noSuchGateway } from './gateway-rows.ts';
import { loadDeviceLabels, loadTokenLabels } from './label-rows.ts';
import { pageBy, pageOf, tenantFilter } from './listing.ts';
import { askEach, isOutOfReach, liveSession, type Live } from './live.ts';
import { filteredTenantId } from './tenants.ts';

const filter = { ...tenantFilter, gateway: v.optional(field.name) };

export const sessionSchemas = {
  list: v.strictObject({ ...filter, ...pageBy('startedAt, a comma and its id') }),
  one: v.strictObject({ ...filter, id: field.id }),
  result: v.object({
    ...liveSession.entries,
    gateway: v.string(),
    tokenLabel: v.optional(v.string()),
    labels: v.optional(
      v.pipe(v.record(v.string(), v.string()), v.description("Its devices' labels, by address.")),
    ),
  }),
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
  readonly #record: RecordChange;

  constructor(store: Store, live: Live, record: RecordChange) {
    this.#store = store;
    this.#live = live;
    this.#record = record;
  }

  async list(input: Input<'list'> = {}): Promise<SessionRecord[]> {
    const { after, limit, ...filter } = parseInput(sessionSchemas.list, input);
    const { found, failure } = await this.#find(filter);
    if (failure) throw failure;
    const sessions = found.map(({ session }) => session);
    return this.#labelled(pageOf(sessions, CURSORS.sessions, { after, limit }));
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
    for (const { session } of named) {
      const { tenantId, subject, origin } = session;
      await this.#record({ action: 'session.end', target: id, tenantId, detail: { subject, origin } });
    }
  }

  async #labelled(sessions: SessionRecord[]): Promise<SessionRecord[]> {
    const { db } = this.#store;
    const known = await loadDeviceLabels(
      db,
      sessions.flatMap(({ addresses }) => addresses),
    );
    const tokenLabelOf = await loadTokenLabels(db, sessions);
    return sessions.map((session) => {
      const labels = session.addresses.flatMap((address) => {
        const label = known.get(address);
        return label ? [[address, label] as const] : [];
      });
      return {
        ...session,
        tokenLabel: tokenLabelOf(session),
        labels: labels.length > 0 ? Object.fromEntries(labels) : undefined,
      };
    });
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
