import { enforceRange, toDictionary } from '../idl/convert.ts';
import { defineInterface } from '../idl/interface.ts';
import { defineMaplike } from '../idl/maplike.ts';
import { perform } from '../idl/operation.ts';
import { readDataFilter } from '../model/options.ts';
import { resolveService } from './bluetooth-uuid.ts';

const NAME = 'BluetoothDataFilter';

export class BluetoothDataFilter {
  readonly #dataPrefix: ArrayBufferLike;
  readonly #mask: ArrayBufferLike;

  constructor(init: unknown = {}) {
    const { dataPrefix = new Uint8Array(), mask } = perform(NAME, undefined, () => readDataFilter(init));
    this.#dataPrefix = dataPrefix.buffer;
    this.#mask = (mask ?? dataPrefix.map(() => 0xff)).buffer;
  }

  get dataPrefix(): ArrayBufferLike {
    return this.#dataPrefix;
  }

  get mask(): ArrayBufferLike {
    return this.#mask;
  }
}
defineInterface(BluetoothDataFilter, NAME);

/** A map of data filters, made from an object whose keys `readKey` understands. */
function defineFilterMap<Key>(
  name: string,
  readKey: (key: string) => Key,
): new (init?: unknown) => ReadonlyMap<Key, BluetoothDataFilter> {
  return defineMaplike(name, (init?: unknown) =>
    perform(name, undefined, () =>
      Object.entries(toDictionary(init, 'object')).map(
        ([key, filter]) => [readKey(key), new BluetoothDataFilter(filter)] as const,
      ),
    ),
  );
}

export const BluetoothManufacturerDataFilter = defineFilterMap('BluetoothManufacturerDataFilter', (key) =>
  enforceRange(key, 'unsigned short'),
);

export const BluetoothServiceDataFilter = defineFilterMap('BluetoothServiceDataFilter', (key) =>
  resolveService(/^\d+$/.test(key) ? Number(key) : key),
);
