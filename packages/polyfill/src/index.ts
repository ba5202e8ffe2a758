import { nodePlatform } from './client/node-platform.ts';
import { webPlatform } from './client/platform.ts';
import { createOn } from './create.ts';
import { isPage } from './model/context.ts';
import type { BluetoothOptions, GattwayBluetooth } from './types.ts';

export { BluetoothUUID } from './api/bluetooth-uuid.ts';
export type * from './types.ts';

/** Makes a `Bluetooth` object that is backed by a gateway. It opens no socket until it is used. */
export function createBluetooth(options: BluetoothOptions): GattwayBluetooth {
  const isNode = !isPage && typeof process === 'object' && Boolean(process.versions?.node);
  return createOn(isNode ? nodePlatform : webPlatform, options);
}
