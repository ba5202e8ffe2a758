import type { DeviceInfo, GattwayError } from '@gattway/protocol';
import type { Client } from '../client/client.ts';
import {
  CHARACTERISTIC_EVENTS,
  checkInternal,
  defineInterface,
  DEVICE_EVENTS,
  INTERNAL,
  SERVICE_EVENTS,
} from '../idl/interface.ts';
import { operation, perform } from '../idl/operation.ts';

import { checkDocument, checkPolicy, checkUserActivation } from '../model/context.ts';
import { Devices } from '../model/devices.ts';
import type { Dialect } from '../model/dialect.ts';
import { rethrow } from '../model/errors.ts';
import { isAllowedByPolicy } from '../model/frame-policy.ts';
import { readRequestDeviceOptions, readScanOptions, type DeviceRequest } from '../model/options.ts';
import { startScan, type AskToScan } from '../model/scan.ts';
import type { BluetoothDevice } from './bluetooth-device.ts';
import { BluetoothLEScan } from './bluetooth-le-scan.ts';
import { GattwayLink } from './gattway-link.ts';
import { ValueEvent } from './value-event.ts';

const NAME = 'Bluetooth';
const AVAILABILITY = 'availabilitychanged';

/** Who decides on permission requests. */
export interface Prompts {
  /** They show dialogs, and so need a user's gesture. */
  areInteractive: boolean;
  choose(request: DeviceRequest): Promise<DeviceInfo>;
  askToScan?: AskToScan;
}

export class Bluetooth extends EventTarget {
  readonly #client: Client;
  readonly #prompts: Prompts;
  readonly #dialect: Dialect | undefined;
  readonly #devices: Devices;
  readonly #link: GattwayLink;
  readonly #referringDevice = null;

  constructor(key: unknown, client: Client, prompts: Prompts, dialect: Dialect | undefined) {
    checkInternal(key);
    super();
    this.#client = client;
    this.#prompts = prompts;
    this.#dialect = dialect;
    this.#devices = new Devices(client, this, dialect);
    this.#link = new GattwayLink(INTERNAL, client);

    let known: boolean | undefined;
    client.listen({
      change: () => {
        const [before, value] = [known, client.isAvailable];
        known = value;
        if (before !== undefined && before !== value)
          this.dispatchEvent(new ValueEvent(AVAILABILITY, { value }));
      },
    });
  }

  get gattway(): GattwayLink {
    return this.#link;
  }

  get referringDevice(): BluetoothDevice | null {
    return this.#referringDevice;
  }

  getAvailability(): Promise<boolean> {
    return operation(NAME, 'getAvailability', () => {
      const client = this.#client;
      checkDocument();
      if (!isAllowedByPolicy()) return Promise.resolve(false);
      return client
        .session()
        .whenReady()
        .then(
          () => client.isAvailable === true && isAllowedByPolicy(),
          (error: GattwayError) => error.isTokenRefusal && rethrow(error),
        );
    });
  }

  getDevices(): Promise<BluetoothDevice[]> {
    return operation(NAME, 'getDevices', () => {
      checkPolicy();
      const listed = this.#devices.list(this.#client.session());
      return listed.then((devices) => {
        // A frame that calls as it loads has only now heard from its parent.
        perform(NAME, 'getDevices', checkPolicy);
        return devices.map((device) => device.facade);
      }, rethrow);
    });
  }

  requestDevice(options: unknown = {}): Promise<BluetoothDevice> {
    return operation(NAME, 'requestDevice', () => {
      this.#checkMayPrompt();
      const request = readRequestDeviceOptions(this.#dialect?.deviceOptions(options) ?? options);
      return this.#prompts.choose(request).then((info) => this.#devices.grant(info).facade);
    });
  }

  requestLEScan(options: unknown = {}): Promise<BluetoothLEScan> {
    return operation(NAME, 'requestLEScan', () => {
      this.#checkMayPrompt();
      const request = readScanOptions(this.#dialect?.scanOptions(options) ?? options);
      const started = startScan(this.#client, this.#devices, request, this.#prompts.askToScan);
      return started.then((scan) => new BluetoothLEScan(INTERNAL, scan));
    });
  }

  // Only a session can tell of a change of availability, so listening for one keeps a session up.
  override addEventListener(...args: Parameters<EventTarget['addEventListener']>): void {
    super.addEventListener(...args);
    const [type, listener, options] = args;
    const { signal, once } = (typeof options === 'object' && options) || {};
    if (type !== AVAILABILITY || !listener || signal?.aborted || !isAllowedByPolicy()) return;
    const letGo = (): void => this.#client.letGo(listener);
    signal?.addEventListener('abort', letGo);
    if (once) super.addEventListener(type, letGo, { once });
    this.#client.keep(listener);
  }

  override removeEventListener(...args: Parameters<EventTarget['removeEventListener']>): void {
    super.removeEventListener(...args);
    const [type, listener] = args;
    if (type === AVAILABILITY && listener) this.#client.letGo(listener);
  }

  #checkMayPrompt(): void {
    checkPolicy();
    if (this.#prompts.areInteractive) checkUserActivation();
  }
}
defineInterface(Bluetooth, NAME, {
  events: [AVAILABILITY, ...DEVICE_EVENTS, ...CHARACTERISTIC_EVENTS, ...SERVICE_EVENTS],
});
