import {
  canonicalUuid,
  CHARACTERISTIC_NAMES,
  DESCRIPTOR_NAMES,
  isUuid,
  SERVICE_NAMES,
  uuidOfName,
} from '@gattway/protocol';
import { enforceRange, toDOMString } from '../idl/convert.ts';
import { checkInternal, defineInterface } from '../idl/interface.ts';
import { perform, Refusal } from '../idl/operation.ts';

const NAME = 'BluetoothUUID';

const KINDS = {
  Service: { names: SERVICE_NAMES, example: 'alert_notification' },
  Characteristic: { names: CHARACTERISTIC_NAMES, example: 'aerobic_heart_rate_lower_limit' },
  Descriptor: { names: DESCRIPTOR_NAMES, example: 'gatt.characteristic_presentation_format' },
};

export type AttributeKind = keyof typeof KINDS;

/** The specification's ResolveUUIDName. */
function resolveUuid(kind: AttributeKind, input: unknown): string {
  if (typeof input === 'number') return canonicalUuid(input);
  const name = toDOMString(input);
  const { names, example } = KINDS[kind];
  const uuid = isUuid(name) ? name : uuidOfName(names, name);
  if (uuid) return uuid;
  throw new Refusal(
    `Invalid ${kind} name: '${name}'. It must be a valid UUID alias (e.g. 0x1234), UUID (lowercase hex ` +
      "characters e.g. '00001234-0000-1000-8000-00805f9b34fb'), or recognized standard name from " +
      `https://www.bluetooth.com/specifications/gatt/${kind.toLowerCase()}s e.g. '${example}'.`,
  );
}

export const resolveService = (name: unknown): string => resolveUuid('Service', name);
export const resolveCharacteristic = (name: unknown): string => resolveUuid('Characteristic', name);
export const resolveDescriptor = (name: unknown): string => resolveUuid('Descriptor', name);

export class BluetoothUUID {
  constructor(key: unknown) {
    checkInternal(key);
  }

  static getService(name: string | number): string {
    return perform(NAME, 'getService', () => resolveService(name));
  }

  static getCharacteristic(name: string | number): string {
    return perform(NAME, 'getCharacteristic', () => resolveCharacteristic(name));
  }

  static getDescriptor(name: string | number): string {
    return perform(NAME, 'getDescriptor', () => resolveDescriptor(name));
  }

  static canonicalUUID(alias: string | number): string {
    return perform(NAME, 'canonicalUUID', () => canonicalUuid(enforceRange(alias, 'unsigned long')));
  }
}
defineInterface(BluetoothUUID, NAME);
