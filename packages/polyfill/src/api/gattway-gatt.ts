import { LIMITS, type GattwayError, type Params, type Result } from '@gattway/protocol';
import { copyBytes, toDictionary, toSequence } from '../idl/convert.ts';
import { exception, operation, Refusal } from '../idl/operation.ts';
import type { Attribute } from '../model/attribute.ts';
import type { Connection } from '../model/connection.ts';
import type { Device } from '../model/device.ts';
import type { GattwayGatt } from '../types.ts';
import { characteristicOf } from './bluetooth-remote-gatt-characteristic.ts';

type LinkMethod = 'gatt.rssi' | 'gatt.link' | 'gatt.priority' | 'gatt.writeReliably';

/** `device.gatt.gattway`: what a link can do beyond the specification. */
export function createGattwayGatt(device: Device): GattwayGatt {
  const call = <Value>(name: string, steps: (connection: Connection) => Promise<Value>): Promise<Value> =>
    operation('GattwayGatt', name, () => steps(device.requireConnection('perform GATT operations')));

  return {
    readRssi: () => call('readRssi', async (connection) => (await ask(connection, 'gatt.rssi')).rssi),
    getLink: () => call('getLink', (connection) => ask(connection, 'gatt.link')),
    requestPriority: (priority) =>
      call(
        'requestPriority',
        async (connection) => void (await ask(connection, 'gatt.priority', { priority })),
      ),
    writeReliably: (entries) => call('writeReliably', (connection) => writeReliably(connection, entries)),
  };
}

function writeReliably(connection: Connection, entries: unknown): Promise<void> {
  const list = toSequence(entries, (entry) => {
    const { characteristic, value } = toDictionary(entry, 'ReliableWrite');
    const target = characteristicOf.get(characteristic as object);
    if (target?.connection.device !== connection.device)
      throw new Refusal('Not a characteristic of this device.');
    const bytes = copyBytes(value);
    target.checkWrite(bytes);
    return [target, bytes] as const;
  });
  if (list.length > LIMITS.reliableWrites) throw new Refusal(`More than ${LIMITS.reliableWrites} writes.`);
  const writes = list.map(([{ id }, value]) => ({ attribute: id, value }));
  const targets = list.map(([target]) => target);
  return ask(connection, 'gatt.writeReliably', { writes }, targets).then(() =>
    list.forEach(([target, value]) => target.wrote(value)),
  );
}

/** Chrome has no text for these calls, so a refusal says what is missing. */
function ask<M extends LinkMethod>(
  connection: Connection,
  method: M,
  details?: Omit<Params<M>, 'connection'>,
  attributes?: Attribute[],
): Promise<Result<M>> {
  return connection.send(method, details, attributes).catch((error: Error) => {
    const cause = error.cause as GattwayError | undefined;
    const isOld = cause?.reason === 'MethodNotFound';
    if (!isOld && cause?.reason !== 'NotSupported') throw error;
    throw exception(
      'NotSupportedError',
      isOld ? 'The gateway is too old for this call.' : cause.message,
      cause,
    );
  });
}
