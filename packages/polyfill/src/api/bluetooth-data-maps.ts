import { checkInternal } from '../idl/interface.ts';
import { defineMaplike } from '../idl/maplike.ts';

function internalEntries<Key>(key: unknown, entries: [Key, DataView][]): [Key, DataView][] {
  checkInternal(key);
  return entries;
}

export const BluetoothManufacturerDataMap = defineMaplike(
  'BluetoothManufacturerDataMap',
  internalEntries<number>,
);
export const BluetoothServiceDataMap = defineMaplike('BluetoothServiceDataMap', internalEntries<string>);
