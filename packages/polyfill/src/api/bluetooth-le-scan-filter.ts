import type { Filter } from '@gattway/protocol';
import { defineInterface, INTERNAL } from '../idl/interface.ts';
import { perform } from '../idl/operation.ts';
import { readFilter } from '../model/options.ts';
import {
  BluetoothManufacturerDataFilter,
  BluetoothServiceDataFilter,
  type BluetoothDataFilter,
} from './bluetooth-data-filter.ts';

const NAME = 'BluetoothLEScanFilter';

export class BluetoothLEScanFilter {
  readonly #filter: Filter;
  readonly #services: readonly string[];
  readonly #manufacturerData: ReadonlyMap<number, BluetoothDataFilter>;
  readonly #serviceData: ReadonlyMap<string, BluetoothDataFilter>;

  /** A page passes a dictionary. The polyfill passes its key, and a filter that is already canonical. */
  constructor(init: unknown = {}, canonical?: Filter) {
    this.#filter =
      init === INTERNAL && canonical ? canonical : perform(NAME, undefined, () => readFilter(init));
    const { services = [], manufacturerData = [], serviceData = [] } = this.#filter;
    this.#services = Object.freeze([...services]);
    this.#manufacturerData = new BluetoothManufacturerDataFilter(
      Object.fromEntries(manufacturerData.map((filter) => [filter.company, filter])),
    );
    this.#serviceData = new BluetoothServiceDataFilter(
      Object.fromEntries(serviceData.map((filter) => [filter.service, filter])),
    );
  }

  get name(): string | null {
    return this.#filter.name ?? null;
  }

  get namePrefix(): string | null {
    return this.#filter.namePrefix ?? null;
  }

  get services(): readonly string[] {
    return this.#services;
  }

  get manufacturerData(): ReadonlyMap<number, BluetoothDataFilter> {
    return this.#manufacturerData;
  }

  get serviceData(): ReadonlyMap<string, BluetoothDataFilter> {
    return this.#serviceData;
  }
}
defineInterface(BluetoothLEScanFilter, NAME);
