import * as v from 'valibot';
import { CURSORS } from '../cursors.ts';
import * as field from '../fields.ts';
import { AdminError, parseInput } from './errors.ts';
import { pageBy, pageOf } from './listing.ts';
import { liveBond, LOCAL_GATEWAY, type Live } from './live.ts';

export const bondSchemas = {
  list: v.strictObject(pageBy('address')),
  one: v.strictObject({ address: field.address }),
  result: liveBond,
};

type Input<Name extends keyof typeof bondSchemas> = v.InferInput<(typeof bondSchemas)[Name]>;
export type BondRecord = Input<'result'>;

/** The devices that this gateway's adapter has bonded with. BlueZ keeps them, so the gateway must be running. */
export class Bonds {
  readonly #live: Live;

  constructor(live: Live) {
    this.#live = live;
  }

  async list(input: Input<'list'> = {}): Promise<BondRecord[]> {
    const page = parseInput(bondSchemas.list, input);
    const answer = await this.#live.ask(LOCAL_GATEWAY, 'bonds', {});
    if (answer) return pageOf(answer.bonds, CURSORS.devices, page);
    throw new AdminError(
      'Conflict',
      'Bonds can be managed only on a gateway that is running with --radio bluez, and has its adapter.',
    );
  }

  /** Whoever is connected to the device is disconnected. */
  async delete(input: Input<'one'>): Promise<void> {
    const { address } = parseInput(bondSchemas.one, input);
    if (!(await this.list()).some((bond) => bond.address === address)) {
      throw new AdminError('NotFound', `There is no bond with ${address}.`);
    }
    await this.#live.ask(LOCAL_GATEWAY, 'removeBond', { address });
  }
}
