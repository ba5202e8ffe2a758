import { canonicalUuid, GattwayError, Property, type WriteMode } from '@gattway/protocol';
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

const INSUFFICIENT_AUTHORIZATION = 0x08;

/** The services that bluetoothd's plugins claim: access, information, battery, input, audio, ranging and MIDI. */
const CLAIMED = new Set([
  ...[0x1800, 0x180a, 0x180f, 0x1812, 0x1813, 0x185b, 0xfdf0].map(canonicalUuid),
  ...[0x1844, 0x1846, 0x1848, 0x1849, 0x184c, 0x184d, 0x184f, 0x1850, 0x1855, 0x1858].map(canonicalUuid),
  '03b80e5a-ede8-4b33-a751-6ce34ec4c700',
]);

/** The ATT errors that BlueZ turns into words. The rest it gives by number. */
const ATT_CODES: Record<string, number> = {
  'Read not permitted': 0x02,
  'Write not permitted': 0x03,
  'Operation is not supported': 0x06,
  'Invalid offset': 0x07,
  'Operation Not Authorized': INSUFFICIENT_AUTHORIZATION,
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

/**
 * From 5.80, bluetoothd itself refuses writes to a service that it has claimed, in the words of an ATT error.
 * No device answers a write without response, so that refusal is always bluetoothd's.
 */
export function blameForWrite(error: unknown, service: string | undefined, mode: WriteMode): unknown {
  if (!(error instanceof GattwayError) || error.att !== INSUFFICIENT_AUTHORIZATION) return error;
  if (mode === 'with-response' && !CLAIMED.has(service ?? '')) return error;
  return new GattwayError(
    'DeviceBusy',
    "BlueZ on the gateway's machine uses this service itself, and refused the write. The operator can set " +
      'ExportClaimedServices = read-write under [GATT] in its main.conf.',
  );
}

export function noSuchAttribute(): GattwayError {
  return new GattwayError('UnknownAttribute', 'The device has no such attribute.');
}
