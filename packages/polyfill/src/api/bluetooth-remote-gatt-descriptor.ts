import { checkInternal, defineInterface } from '../idl/interface.ts';
import { operation } from '../idl/operation.ts';
import type { Descriptor } from '../model/table.ts';
import type { BluetoothRemoteGATTCharacteristic } from './bluetooth-remote-gatt-characteristic.ts';

const NAME = 'BluetoothRemoteGATTDescriptor';

export class BluetoothRemoteGATTDescriptor {
  readonly #descriptor: Descriptor;

  constructor(key: unknown, descriptor: Descriptor) {
    checkInternal(key);
    this.#descriptor = descriptor;
  }

  get characteristic(): BluetoothRemoteGATTCharacteristic {
    return this.#descriptor.parent?.facade as BluetoothRemoteGATTCharacteristic;
  }

  get uuid(): string {
    return this.#descriptor.uuid;
  }

  get value(): DataView | null {
    return this.#descriptor.value;
  }

  readValue(): Promise<DataView> {
    return operation(NAME, 'readValue', () => this.#descriptor.read());
  }

  writeValue(value: unknown): Promise<void> {
    return operation(NAME, 'writeValue', () => this.#descriptor.write(value, 'with-response'));
  }
}
defineInterface(BluetoothRemoteGATTDescriptor, NAME);
