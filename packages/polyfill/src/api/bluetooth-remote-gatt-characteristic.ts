import { optional } from '../idl/convert.ts';
import { CHARACTERISTIC_EVENTS, checkInternal, defineInterface, INTERNAL } from '../idl/interface.ts';
import { first, operation } from '../idl/operation.ts';
import type { Characteristic } from '../model/table.ts';
import { BluetoothCharacteristicProperties } from './bluetooth-characteristic-properties.ts';
import type { BluetoothRemoteGATTDescriptor } from './bluetooth-remote-gatt-descriptor.ts';
import type { BluetoothRemoteGATTService } from './bluetooth-remote-gatt-service.ts';
import { resolveDescriptor } from './bluetooth-uuid.ts';

const NAME = 'BluetoothRemoteGATTCharacteristic';

/** The model behind each object that a page holds. */
export const characteristicOf = new WeakMap<object, Characteristic>();

export class BluetoothRemoteGATTCharacteristic extends EventTarget {
  readonly #characteristic: Characteristic;
  readonly #properties: BluetoothCharacteristicProperties;

  constructor(key: unknown, characteristic: Characteristic) {
    checkInternal(key);
    super();
    this.#characteristic = characteristic;
    characteristicOf.set(this, characteristic);
    this.#properties = new BluetoothCharacteristicProperties(INTERNAL, characteristic);
  }

  get service(): BluetoothRemoteGATTService {
    return this.#characteristic.parent?.facade as BluetoothRemoteGATTService;
  }

  get uuid(): string {
    return this.#characteristic.uuid;
  }

  get properties(): BluetoothCharacteristicProperties {
    return this.#properties;
  }

  get value(): DataView | null {
    return this.#characteristic.value;
  }

  getDescriptor(descriptor: unknown): Promise<BluetoothRemoteGATTDescriptor> {
    return operation(NAME, 'getDescriptor', () => this.#find(resolveDescriptor(descriptor)).then(first));
  }

  getDescriptors(descriptor: unknown = undefined): Promise<BluetoothRemoteGATTDescriptor[]> {
    return operation(NAME, 'getDescriptors', () => this.#find(optional(descriptor, resolveDescriptor)));
  }

  readValue(): Promise<DataView> {
    return operation(NAME, 'readValue', () => this.#characteristic.read());
  }

  writeValue(value: unknown): Promise<void> {
    return operation(NAME, 'writeValue', () => this.#characteristic.write(value, 'either'));
  }

  writeValueWithResponse(value: unknown): Promise<void> {
    return operation(NAME, 'writeValueWithResponse', () =>
      this.#characteristic.write(value, 'with-response'),
    );
  }

  writeValueWithoutResponse(value: unknown): Promise<void> {
    return operation(NAME, 'writeValueWithoutResponse', () =>
      this.#characteristic.write(value, 'without-response'),
    );
  }

  startNotifications(): Promise<BluetoothRemoteGATTCharacteristic> {
    return operation(NAME, 'startNotifications', () => this.#characteristic.setNotifying(true));
  }

  stopNotifications(): Promise<BluetoothRemoteGATTCharacteristic> {
    return operation(NAME, 'stopNotifications', () => this.#characteristic.setNotifying(false));
  }

  #find(uuid: string | undefined): Promise<BluetoothRemoteGATTDescriptor[]> {
    return this.#characteristic.findChildren('Descriptor', uuid, () => this.#characteristic.descriptors);
  }
}
defineInterface(BluetoothRemoteGATTCharacteristic, NAME, { events: CHARACTERISTIC_EVENTS });
