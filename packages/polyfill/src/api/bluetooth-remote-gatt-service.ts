import { optional } from '../idl/convert.ts';
import { CHARACTERISTIC_EVENTS, checkInternal, defineInterface, SERVICE_EVENTS } from '../idl/interface.ts';
import { first, operation } from '../idl/operation.ts';
import type { Service } from '../model/table.ts';
import type { BluetoothDevice } from './bluetooth-device.ts';
import type { BluetoothRemoteGATTCharacteristic } from './bluetooth-remote-gatt-characteristic.ts';
import { resolveCharacteristic, resolveService } from './bluetooth-uuid.ts';

const NAME = 'BluetoothRemoteGATTService';

export class BluetoothRemoteGATTService extends EventTarget {
  readonly #service: Service;

  constructor(key: unknown, service: Service) {
    checkInternal(key);
    super();
    this.#service = service;
  }

  get device(): BluetoothDevice {
    return this.#service.connection.device.facade;
  }

  get uuid(): string {
    return this.#service.uuid;
  }

  get isPrimary(): boolean {
    return this.#service.isPrimary;
  }

  getCharacteristic(characteristic: unknown): Promise<BluetoothRemoteGATTCharacteristic> {
    return operation(NAME, 'getCharacteristic', () =>
      this.#findCharacteristics(resolveCharacteristic(characteristic)).then(first),
    );
  }

  getCharacteristics(characteristic: unknown = undefined): Promise<BluetoothRemoteGATTCharacteristic[]> {
    return operation(NAME, 'getCharacteristics', () =>
      this.#findCharacteristics(optional(characteristic, resolveCharacteristic)),
    );
  }

  getIncludedService(service: unknown): Promise<BluetoothRemoteGATTService> {
    return operation(NAME, 'getIncludedService', () =>
      this.#findIncluded(resolveService(service)).then(first),
    );
  }

  getIncludedServices(service: unknown = undefined): Promise<BluetoothRemoteGATTService[]> {
    return operation(NAME, 'getIncludedServices', () =>
      this.#findIncluded(optional(service, resolveService)),
    );
  }

  #findCharacteristics(uuid: string | undefined): Promise<BluetoothRemoteGATTCharacteristic[]> {
    return this.#service.findChildren('Characteristic', uuid, () => this.#service.characteristics);
  }

  #findIncluded(uuid: string | undefined): Promise<BluetoothRemoteGATTService[]> {
    this.#service.checkCurrent('retrieve services');
    return this.#service.connection.findServices(uuid, this.#service);
  }
}
defineInterface(BluetoothRemoteGATTService, NAME, { events: [...CHARACTERISTIC_EVENTS, ...SERVICE_EVENTS] });
