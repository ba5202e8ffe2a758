import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import type { Change } from '../store/change-log.ts';
import { MAX_PINS } from '../store/pin-store.ts';
import type { RecordChange, Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { askOnline, findOneGateway, type GatewayRef } from './gateway-rows.ts';
import { pageBy, pageOf } from './listing.ts';
import { livePin, LOCAL_GATEWAY, type Live } from './live.ts';

const gateway = v.optional(field.name);
const radio = v.pipe(v.string(), v.trim(), field.text(1024), v.normalize());

export const pinSchemas = {
  list: v.strictObject({ gateway, ...pageBy('address') }),
  set: v.strictObject({ gateway, address: field.address, radio }),
  one: v.strictObject({ gateway, address: field.address }),
  result: livePin,
};

type Input<Name extends keyof typeof pinSchemas> = v.InferInput<(typeof pinSchemas)[Name]>;
export type PinRecord = Input<'result'>;

/** The devices that connect only through one radio. Their gateway knows its radios and stores the pins, so it must be running. */
export class Pins {
  readonly #store: Store;
  readonly #live: Live;
  readonly #record: RecordChange;

  constructor(store: Store, live: Live, record: RecordChange) {
    this.#store = store;
    this.#live = live;
    this.#record = record;
  }

  async list(input: Input<'list'> = {}): Promise<PinRecord[]> {
    const { gateway, ...page } = parseInput(pinSchemas.list, input);
    const { found } = await this.#find(gateway);
    return pageOf((await askOnline(this.#live, found, 'pins', {})).pins, CURSORS.devices, page);
  }

  /** A link that is up stays where it is. */
  async set(input: Input<'set'>): Promise<PinRecord> {
    const { gateway, address, radio } = parseInput(pinSchemas.set, input);
    const { found, radios, by } = await this.#find(gateway);
    switch (await askOnline(this.#live, found, 'pin', { address, radio, by })) {
      case 'unknownRadio': {
        const known = radios.length > 0 ? `The radios are: ${radios.join(', ')}.` : 'The gateway has none.';
        throw new AdminError('NotFound', `radio: There is no radio named "${radio}". ${known}`);
      }
      case 'hidden':
        throw new AdminError('NotFound', `The gateway hears no device ${address} that this hub may reach.`);
      case 'full':
        throw new AdminError('Conflict', `A gateway can have at most ${MAX_PINS} pins.`);
      case 'done':
        await this.#recordOnHub(found, { action: 'device.pin', target: address, detail: { radio } });
        return { address, radio };
    }
  }

  async delete(input: Input<'one'>): Promise<void> {
    const { gateway, address } = parseInput(pinSchemas.one, input);
    const { found, by } = await this.#find(gateway);
    if (!(await askOnline(this.#live, found, 'unpin', { address, by }))) {
      throw new AdminError('NotFound', `${address} is not pinned.`);
    }
    await this.#recordOnHub(found, { action: 'device.unpin', target: address });
  }

  /** A gateway that did not know the operation would look offline, so its status is asked for first. */
  async #find(name: string | undefined): Promise<{ found: GatewayRef; radios: string[]; by?: string }> {
    const found = await findOneGateway(this.#store.db, this.#live, name);
    const { radios } = await askOnline(this.#live, found, 'status', {});
    if (!radios) {
      const cause = 'Its Gattway is too old, or its radio cannot have others beside it.';
      throw new AdminError('Conflict', `The gateway "${found.name}" cannot pin devices. ${cause}`);
    }
    const by = found.id === LOCAL_GATEWAY ? this.#store.actor : undefined;
    return { found, radios: radios.map((each) => each.name), by };
  }

  /** The gateway enters the change in its own log, which is not a hub's. */
  async #recordOnHub({ id, name }: GatewayRef, change: Change): Promise<void> {
    if (id !== LOCAL_GATEWAY) await this.#record({ ...change, detail: { ...change.detail, gateway: name } });
  }
}
