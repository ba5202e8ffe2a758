import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import type { RecordChange, Store } from '../store/store.ts';
import { askGateway } from './devices.ts';
import { AdminError, parseInput } from './errors.ts';
import { pageBy, pageOf } from './listing.ts';
import { liveBond, LOCAL_GATEWAY, type Live, type Operation, type ParamsOf, type ResultOf } from './live.ts';

const gateway = v.optional(v.pipe(field.name, v.description('On a hub: the gateway that has the bond.')));

export const bondSchemas = {
  list: v.strictObject({ gateway, ...pageBy('address') }),
  one: v.strictObject({ gateway, address: field.address }),
  result: liveBond,
};

type Input<Name extends keyof typeof bondSchemas> = v.InferInput<(typeof bondSchemas)[Name]>;
export type BondRecord = Input<'result'>;

/** The devices that a gateway has bonded with. Its radio holds the bonds, so the gateway must be running. */
export class Bonds {
  readonly #store: Store;
  readonly #live: Live;
  readonly #record: RecordChange;

  constructor(store: Store, live: Live, record: RecordChange) {
    this.#store = store;
    this.#live = live;
    this.#record = record;
  }

  async list(input: Input<'list'> = {}): Promise<BondRecord[]> {
    const { gateway, ...page } = parseInput(bondSchemas.list, input);
    const answer = await this.#ask(gateway, 'bonds', {});
    if (answer) return pageOf(answer.bonds, CURSORS.devices, page);
    throw new AdminError(
      'Conflict',
      'Bonds can be managed only on a gateway that is running and has its adapter. On a hub, name the gateway.',
    );
  }

  /** Whoever is connected to the device is disconnected. */
  async delete(input: Input<'one'>): Promise<void> {
    const { gateway, address } = parseInput(bondSchemas.one, input);
    if (!(await this.list({ gateway })).some((bond) => bond.address === address)) {
      throw new AdminError('NotFound', `There is no bond with ${address}.`);
    }
    await this.#ask(gateway, 'removeBond', { address });
    await this.#record({ action: 'bond.delete', target: address, detail: { gateway } });
  }

  #ask<Name extends Operation>(
    gateway: string | undefined,
    operation: Name,
    params: ParamsOf<Name>,
  ): Promise<ResultOf<Name> | undefined> {
    if (gateway === undefined) return this.#live.ask(LOCAL_GATEWAY, operation, params);
    return askGateway(this.#store, this.#live, gateway, operation, params);
  }
}
