import { Property } from '@gattway/protocol';
import { checkInternal, defineInterface } from '../idl/interface.ts';

export class BluetoothCharacteristicProperties {
  readonly #characteristic: { properties: number };

  constructor(key: unknown, characteristic: { properties: number }) {
    checkInternal(key);
    this.#characteristic = characteristic;
  }

  get broadcast(): boolean {
    return this.#has(Property.broadcast);
  }

  get read(): boolean {
    return this.#has(Property.read);
  }

  get writeWithoutResponse(): boolean {
    return this.#has(Property.writeWithoutResponse);
  }

  get write(): boolean {
    return this.#has(Property.write);
  }

  get notify(): boolean {
    return this.#has(Property.notify);
  }

  get indicate(): boolean {
    return this.#has(Property.indicate);
  }

  get authenticatedSignedWrites(): boolean {
    return this.#has(Property.authenticatedSignedWrites);
  }

  get reliableWrite(): boolean {
    return this.#has(Property.reliableWrite);
  }

  get writableAuxiliaries(): boolean {
    return this.#has(Property.writableAuxiliaries);
  }

  #has(property: number): boolean {
    return (this.#characteristic.properties & property) !== 0;
  }
}
defineInterface(BluetoothCharacteristicProperties, 'BluetoothCharacteristicProperties');
