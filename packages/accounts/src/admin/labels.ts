import * as v from 'valibot';
import * as field from '../fields.ts';
import type { Store } from '../store/store.ts';
import { AdminError, parseInput } from './errors.ts';
import { pageBy, paged } from './listing.ts';

export const labelSchemas = {
  set: v.strictObject({ address: field.address, label: v.pipe(v.string(), v.trim(), field.text(64)) }),
  one: v.strictObject({ address: field.address }),
  list: v.strictObject(pageBy('address')),
  result: v.object({ address: v.string(), label: v.string() }),
};

type Input<Name extends keyof typeof labelSchemas> = v.InferInput<(typeof labelSchemas)[Name]>;
export type Label = Input<'result'>;

/** The operator's names for devices, which choosers show. */
export class Labels {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async list(input: Input<'list'> = {}): Promise<Label[]> {
    const page = parseInput(labelSchemas.list, input);
    return this.#store.db
      .selectFrom('labels')
      .selectAll()
      .$call(paged(['address'], page))
      .execute();
  }

  async set(input: Input<'set'>): Promise<Label> {
    const row = parseInput(labelSchemas.set, input);
    await this.#store.change(async (db, record) => {
      await db
        .insertInto('labels')
        .values(row)
        .onConflict((conflict) => conflict.column('address').doUpdateSet({ label: row.label }))
        .execute();
      await record({ action: 'label.set', target: row.address, detail: { label: row.label } });
    });
    return row;
  }

  async delete(input: Input<'one'>): Promise<void> {
    const { address } = parseInput(labelSchemas.one, input);
    await this.#store.change(async (db, record) => {
      const deleted = await db
        .deleteFrom('labels')
        .where('address', '=', address)
        .returning('label')
        .executeTakeFirst();
      if (!deleted) throw new AdminError('NotFound', `${address} has no label.`);
      await record({ action: 'label.delete', target: address, detail: { label: deleted.label } });
    });
  }
}
