import {
  CHARACTERISTIC_NAMES,
  DESCRIPTOR_NAMES,
  nameOfUuid,
  SERVICE_NAMES,
  uuidAlias,
} from '@gattway/protocol';
import { hexNumber } from './bytes.ts';

const ACRONYMS = /\b(Id|Hid|Pnp|Ieee|Http|Https|Uri|Uv|Sc|Csc|Rsc|Cgm|Ln|Plx|Tds|Ots|Dst|Vo2)\b/g;

/** Widespread UUIDs that the Bluetooth SIG did not name. */
const VENDOR_NAMES = new Map([
  ['6e400001-b5a3-f393-e0a9-e50e24dcca9e', 'Nordic UART'],
  ['6e400002-b5a3-f393-e0a9-e50e24dcca9e', 'UART RX'],
  ['6e400003-b5a3-f393-e0a9-e50e24dcca9e', 'UART TX'],
  ['00001523-1212-efde-1523-785feabcd123', 'Nordic LED Button'],
  ['00001524-1212-efde-1523-785feabcd123', 'Button'],
  ['00001525-1212-efde-1523-785feabcd123', 'LED'],
  ['0000feaa-0000-1000-8000-00805f9b34fb', 'Eddystone'],
]);

/** "Battery Level", for a service, characteristic or descriptor that has a name. */
export function titleOf(uuid: string): string | undefined {
  const name = [SERVICE_NAMES, CHARACTERISTIC_NAMES, DESCRIPTOR_NAMES]
    .map((table) => nameOfUuid(table, uuid))
    .find(Boolean);
  if (!name) return VENDOR_NAMES.get(uuid);
  return name
    .replace(/^(gap|gatt)\.|\.xml$/g, '')
    .replaceAll('_', ' ')
    .replace(/\b\w/g, (letter) => letter.toUpperCase())
    .replace(ACRONYMS, (word) => word.toUpperCase());
}

export function shortUuid(uuid: string): string {
  const alias = uuidAlias(uuid);
  return alias === undefined || alias > 0xffff ? uuid : hexNumber(alias);
}

/** A service as it is typed in a rule or a form. */
export function serviceText(uuid: string): string {
  return nameOfUuid(SERVICE_NAMES, uuid) ?? shortUuid(uuid);
}
