import { DEFAULT_MTU, maxCommandBytes } from '@gattway/protocol';
import { optional } from '../idl/convert.ts';
import { checkInternal, defineInterface } from '../idl/interface.ts';
import { checkAttached, first, operation, perform } from '../idl/operation.ts';
import type { Device } from '../model/device.ts';
import type { GattwayGatt } from '../types.ts';
import type { BluetoothDevice } from './bluetooth-device.ts';
import type { BluetoothRemoteGATTService } from './bluetooth-remote-gatt-service.ts';
import { resolveService } from './bluetooth-uuid.ts';
import { createGattwayGatt } from './gattway-gatt.ts';

const NAME = 'BluetoothRemoteGATTServer';

export class BluetoothRemoteGATTServer {
  readonly #device: Device;
  readonly #gattway: GattwayGatt;

  constructor(key: unknown, device: Device) {
    checkInternal(key);
    this.#device = device;
    this.#gattway = createGattwayGatt(device);
  }

  get gattway(): GattwayGatt {
    return this.#gattway;
  }

  get device(): BluetoothDevice {
    return this.#device.facade;
  }

  get connected(): boolean {
    return this.#device.connection !== undefined;
  }

  get maxWriteWithoutResponseSize(): number {
    return maxCommandBytes(this.#device.connection?.mtu ?? DEFAULT_MTU);
  }

  connect(): Promise<BluetoothRemoteGATTServer> {
    return operation(NAME, 'connect', () => {
      checkAttached('NetworkError');
      return this.#device.connect().then(() => this);
    });
  }

  disconnect(): void {
    perform(NAME, 'disconnect', () => {
      checkAttached('NetworkError');
      this.#device.disconnect();
    });
  }

  getPrimaryService(service: unknown): Promise<BluetoothRemoteGATTService> {
    return operation(NAME, 'getPrimaryService', () =>
      this.#find(resolveService(service), 'first').then(first),
    );
  }

  getPrimaryServices(service: unknown = undefined): Promise<BluetoothRemoteGATTService[]> {
    return operation(NAME, 'getPrimaryServices', () => this.#find(optional(service, resolveService), 'all'));
  }

  #find(uuid: string | undefined, which: 'first' | 'all'): Promise<BluetoothRemoteGATTService[]> {
    return this.#device.requireConnection('retrieve services').findServices(uuid, undefined, which);
  }
}
defineInterface(BluetoothRemoteGATTServer, NAME);
