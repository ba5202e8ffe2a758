import { toDictionary } from '../idl/convert.ts';
import {
  CHARACTERISTIC_EVENTS,
  checkInternal,
  defineInterface,
  DEVICE_EVENTS,
  INTERNAL,
  SERVICE_EVENTS,
} from '../idl/interface.ts';
import { checkAttached, operation, Refusal } from '../idl/operation.ts';
import type { Device } from '../model/device.ts';
import { BluetoothRemoteGATTServer } from './bluetooth-remote-gatt-server.ts';

const NAME = 'BluetoothDevice';

export class BluetoothDevice extends EventTarget {
  readonly #device: Device;
  readonly #gatt: BluetoothRemoteGATTServer;

  constructor(key: unknown, device: Device) {
    checkInternal(key);
    super();
    this.#device = device;
    this.#gatt = new BluetoothRemoteGATTServer(INTERNAL, device);
  }

  get id(): string {
    return this.#device.id;
  }

  get name(): string | null {
    return this.#device.name;
  }

  get gatt(): BluetoothRemoteGATTServer {
    return this.#gatt;
  }

  get watchingAdvertisements(): boolean {
    return this.#device.isWatching;
  }

  forget(): Promise<void> {
    return operation(NAME, 'forget', () => {
      checkAttached();
      return this.#device.forget();
    });
  }

  watchAdvertisements(options: unknown = {}): Promise<void> {
    return operation(NAME, 'watchAdvertisements', () => {
      checkAttached();
      const { signal } = toDictionary(options, 'WatchAdvertisementsOptions') as { signal?: AbortSignal };
      if (signal !== undefined && typeof signal?.aborted !== 'boolean') {
        throw new Refusal("Failed to convert value to 'AbortSignal'.");
      }
      return this.#device.watch(signal);
    });
  }
}
defineInterface(BluetoothDevice, NAME, {
  events: [...DEVICE_EVENTS, ...CHARACTERISTIC_EVENTS, ...SERVICE_EVENTS],
});
