import { toDictionary, toSequence, type Dictionary } from '../idl/convert.ts';
import type { Device } from './device.ts';

/** Call forms that are accepted beside the standard's. They are rewritten to it before anything is checked. */
export interface Dialect {
  deviceOptions(options: unknown): unknown;
  scanOptions(options: unknown): unknown;
  extendDevice(device: Device): void;
}

const BLUEAPP: Dialect = {
  deviceOptions(input) {
    const options = withListFilters(toDictionary(input, 'RequestDeviceOptions'));
    const { filters = [], optionalManufacturerData = [] } = options;
    const named = filters.flatMap(({ manufacturerData = [] }) =>
      manufacturerData.map((data) => data.companyIdentifier),
    );
    return {
      ...options,
      optionalManufacturerData: [...toSequence(optionalManufacturerData, Number), ...named],
    };
  },

  scanOptions(input) {
    const options = toDictionary(input, 'BluetoothLEScanOptions');
    const flat = {
      ...toDictionary(options.options, 'BluetoothLEScanOptions'),
      ...withListFilters(options),
    } as Dictionary;
    return { acceptAllAdvertisements: flat.acceptAllAdvertisement, ...flat };
  },

  // On the object, because its prototype also serves clients that did not ask for these.
  extendDevice(device) {
    Object.assign(device.facade, {
      unwatchAdvertisements: async () => device.unwatch(),
      disconnect: async () => device.disconnect(),
    });
  },
};

export function dialectOf(compat: unknown): Dialect | undefined {
  if (compat === 'blueapp') return BLUEAPP;
  if (compat !== undefined) throw new TypeError("Gattway's compat can only be 'blueapp'.");
  return undefined;
}

type ListFilter = Dictionary & { manufacturerData?: Dictionary[] };

function withListFilters(options: Dictionary): Dictionary & { filters?: ListFilter[] } {
  if (options.filters === undefined) return options;
  const filters = toSequence(options.filters, (input) => {
    const filter = toDictionary(input, 'BluetoothLEScanFilterInit');
    return {
      ...filter,
      manufacturerData: toList(filter.manufacturerData, 'companyIdentifier'),
      serviceData: toList(filter.serviceData, 'service'),
    };
  });
  return { ...options, filters };
}

/** `{0x1019: {dataPrefix}}` becomes `[{[keyName]: 0x1019, dataPrefix}]`. A list stays as it is. */
function toList(input: unknown, keyName: string): Dictionary[] | undefined {
  if (input === undefined) return undefined;
  const map = toDictionary(input, 'BluetoothDataFilterInit');
  if (Symbol.iterator in map && !(map instanceof Map))
    return toSequence(map, (item) => Object(item) as Dictionary);
  const entries = map instanceof Map ? [...(map as Map<unknown, unknown>)] : Object.entries(map);
  // An object's keys are strings, so a number has become its decimal digits.
  return entries.map(([key, data]) => ({
    ...(data as object),
    [keyName]: isNaN(Number(key)) ? key : Number(key),
  }));
}
