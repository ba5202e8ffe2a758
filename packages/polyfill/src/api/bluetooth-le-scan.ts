import { checkInternal, defineInterface, INTERNAL } from '../idl/interface.ts';
import type { Scan } from '../model/scan.ts';
import { BluetoothLEScanFilter } from './bluetooth-le-scan-filter.ts';

export class BluetoothLEScan {
  readonly #scan: Scan;
  readonly #filters: readonly BluetoothLEScanFilter[];

  constructor(key: unknown, scan: Scan) {
    checkInternal(key);
    const { filters = [] } = scan.request;
    this.#scan = scan;
    this.#filters = Object.freeze(filters.map((filter) => new BluetoothLEScanFilter(INTERNAL, filter)));
  }

  get filters(): readonly BluetoothLEScanFilter[] {
    return this.#filters;
  }

  get keepRepeatedDevices(): boolean {
    return this.#scan.request.keepRepeatedDevices === true;
  }

  get acceptAllAdvertisements(): boolean {
    return this.#filters.length === 0;
  }

  get active(): boolean {
    return this.#scan.isActive;
  }

  stop(): void {
    this.#scan.stop();
  }
}
defineInterface(BluetoothLEScan, 'BluetoothLEScan');
