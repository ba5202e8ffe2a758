import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { hashOf, newId } from '../secrets.ts';
import type { RecordChange, Store } from '../store/store.ts';
import type { Database } from '../store/tables.ts';
import { newKey } from '../tokens/key-format.ts';
import { AdminError, parseInput } from './errors.ts';
import { isoTime, optionalIsoTime, pageBy, pageOf, timestamp } from './listing.ts';
import { liveRadio, LOCAL_GATEWAY, type Live } from './live.ts';

const MAX_SATELLITES = 64;
/** The names of all other local radios have a colon, which no satellite's can have. */
const LOCAL_RADIO = /^(hci\d*|bluez|virtual)$/i;
const ON_A_HUB = 'This is a hub. Satellites are managed on the gateway that they join.';

const stored = { name: v.string(), createdAt: timestamp };
/** Its radio's part is left out while no gateway runs. */
const result = v.object({
  ...stored,
  lastSeenAt: v.optional(v.pipe(timestamp, v.description('Left out if it has never joined.'))),
  ...v.partial(v.omit(liveRadio, ['name', 'satellite'])).entries,
});

export const satelliteSchemas = {
  list: v.strictObject(pageBy('name')),
  add: v.strictObject({ name: field.name }),
  one: v.strictObject({ satellite: field.name }),
  result,
  added: v.object({ ...stored, key: v.string() }),
};

type Input<Name extends keyof typeof satelliteSchemas> = v.InferInput<(typeof satelliteSchemas)[Name]>;
export type SatelliteRecord = Input<'result'>;

/** The machines that may lend this gateway their radio. */
export class Satellites {
  readonly #store: Store;
  readonly #live: Live;

  constructor(store: Store, live: Live) {
    this.#store = store;
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<SatelliteRecord[]> {
    const page = parseInput(satelliteSchemas.list, input);
    this.#refuseOnHub();
    const rows = await this.#store.db.selectFrom('satellites').selectAll().execute();
    const status = await this.#live.ask(LOCAL_GATEWAY, 'status', {});
    return pageOf(rows, CURSORS.satellites, page).map(({ name, created_at, last_seen_at }) => {
      const { state, detail, slots, slotsUsed } = status?.radios?.find((each) => each.name === name) ?? {};
      const lastSeenAt = optionalIsoTime(state === 'ready' ? Date.now() : last_seen_at);
      return { name, createdAt: isoTime(created_at), lastSeenAt, state, detail, slots, slotsUsed };
    });
  }

  /** Its key is shown this once. */
  async add(input: Input<'add'>): Promise<Input<'added'>> {
    const { name } = parseInput(satelliteSchemas.add, input);
    this.#refuseOnHub();
    if (await this.#seemsToBeHub()) throw new AdminError('Invalid', ON_A_HUB);
    if (LOCAL_RADIO.test(name)) {
      throw new AdminError('Invalid', `name: "${name}" is reserved for a radio of the gateway's own.`);
    }
    const id = newId();
    const key = newKey('satellite', id);
    const created_at = Date.now();
    await this.#change(async (db, record) => {
      const others = await db.selectFrom('satellites').select('name').execute();
      if (others.some((other) => other.name === name)) {
        throw new AdminError('Conflict', `There is already a satellite named "${name}".`);
      }
      if (others.length >= MAX_SATELLITES) {
        throw new AdminError('Conflict', `A gateway can have at most ${MAX_SATELLITES} satellites.`);
      }
      await db
        .insertInto('satellites')
        .values({ id, name, key_hash: hashOf(key), created_at })
        .execute();
      await record({ action: 'satellite.add', target: name });
    });
    return { name, createdAt: isoTime(created_at), key };
  }

  /** Also unpins the devices that were pinned to it, which could otherwise never connect. */
  async delete(input: Input<'one'>): Promise<void> {
    const { satellite: name } = parseInput(satelliteSchemas.one, input);
    this.#refuseOnHub();
    await this.#change(async (db, record) => {
      const deleted = await db.deleteFrom('satellites').where('name', '=', name).executeTakeFirstOrThrow();
      if (deleted.numDeletedRows === 0n) {
        throw new AdminError('NotFound', `There is no satellite named "${name}".`);
      }
      const pins = await db.deleteFrom('pins').where('radio', '=', name).returning('address').execute();
      const unpinned = pins.map(({ address }) => address);
      await record({ action: 'satellite.delete', target: name, detail: { unpinned } });
    });
  }

  async #change(work: (db: Database, record: RecordChange) => Promise<void>): Promise<void> {
    await this.#store.change(work);
    // A gateway that cannot be told finds the change in the store, and a key that is shown once must not be lost.
    await this.#live.ask(LOCAL_GATEWAY, 'reloadSatellites', {}).catch(() => undefined);
  }

  #refuseOnHub(): void {
    if (this.#live.role === 'hub') throw new AdminError('Invalid', ON_A_HUB);
  }

  /** A command would otherwise print a key that nothing accepts. While no server runs, it has only the store to go by. */
  async #seemsToBeHub(): Promise<boolean> {
    const role = this.#live.role ?? (await this.#live.askRole?.().catch(() => undefined));
    if (role) return role === 'hub';
    const joinable = await this.#store.db.selectFrom('gateways').select('id').limit(1).executeTakeFirst();
    return !!joinable;
  }
}
