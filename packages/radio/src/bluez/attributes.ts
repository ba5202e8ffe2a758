import { GattwayError, Property } from '@gattway/protocol';
import { hex } from '../errors.ts';
import type { Service } from '../interface.ts';
import type { BusError } from './bus.ts';
import type { Objects } from './objects.ts';

const FLAGS: Record<string, number> = {
  broadcast: Property.broadcast,
  read: Property.read,
  'write-without-response': Property.writeWithoutResponse,
  write: Property.write,
  notify: Property.notify,
  indicate: Property.indicate,
  'authenticated-signed-writes': Property.authenticatedSignedWrites,
  'extended-properties': Property.extendedProperties,
  'reliable-write': Property.reliableWrite,
  'writable-auxiliaries': Property.writableAuxiliaries,
};

/** The ATT errors that BlueZ turns into words. The rest it gives by number. */
const ATT_CODES: Record<string, number> = {
  'Read not permitted': 0x02,
  'Write not permitted': 0x03,
  'Operation is not supported': 0x06,
  'Invalid offset': 0x07,
  'Operation Not Authorized': 0x08,
  'Invalid Length': 0x0d,
};

/** An attribute's path ends in its handle. A characteristic's is its declaration's, which its value follows. */
export function handleOf(path: string): number {
  return parseInt(path.slice(-4), 16) + (kindOf(path) === 'GattCharacteristic' ? 1 : 0);
}

export function kindOf(path: string): 'GattCharacteristic' | 'GattDescriptor' {
  return /\/char\w{4}$/.test(path) ? 'GattCharacteristic' : 'GattDescriptor';
}

export function servicesOf(objects: Objects, device: string): Service[] {
  return objects.under(device, 'GattService').map(([service, { UUID, Primary, Includes = [] }]) => ({
    handle: handleOf(service),
    uuid: UUID,
    primary: Primary,
    includes: Includes.map(handleOf),
    characteristics: objects.under(service, 'GattCharacteristic').map(([path, { UUID, Flags }]) => ({
      handle: handleOf(path),
      uuid: UUID,
      properties: Flags.reduce((mask, flag) => mask | (FLAGS[flag] ?? 0), 0),
      descriptors: objects
        .under(path, 'GattDescriptor')
        .map(([descriptor, { UUID }]) => ({ handle: handleOf(descriptor), uuid: UUID })),
    })),
  }));
}

/** What the device's refusal means, or nothing if the failure was not the device's answer. */
export function refusalIn({ kind, message }: BusError): GattwayError | undefined {
  if (message === 'Not paired') {
    return new GattwayError('PairingFailed', 'The device demands more security than pairing gave.');
  }
  if (/Unknown(Object|Method)$/.test(kind)) return noSuchAttribute();
  const att = ATT_CODES[message] ?? Number(/ATT error: (0x\w\w)/.exec(message)?.[1]);
  if (att) return new GattwayError('AttError', `The device refused, with ATT error ${hex(att)}.`, att);
  if (/(InProgress|NotPermitted)$/.test(kind)) {
    return new GattwayError(
      'DeviceBusy',
      "Another program on the gateway's machine is using this attribute.",
    );
  }
}

export function noSuchAttribute(): GattwayError {
  return new GattwayError('UnknownAttribute', 'The device has no such attribute.');
}
