import type { GattwayBluetooth } from '@gattway/polyfill';
import { html, nothing, type TemplateResult } from 'lit';
import { badge, notice } from '../ui/pieces.ts';
import { explain } from './errors.ts';
import { linkCard } from './link.ts';
import { discover, serviceCard, type Service } from './services.ts';

/** The connection to one device at a time, and the view of its services. */
export class Exploration {
  readonly #bluetooth: GattwayBluetooth;
  readonly #onChange: () => void;
  #device: BluetoothDevice | undefined;
  #services: Service[] | undefined;
  #isConnecting = false;
  #error: string | undefined;

  constructor(bluetooth: GattwayBluetooth, onChange: () => void) {
    this.#bluetooth = bluetooth;
    this.#onChange = onChange;
    bluetooth.gattway.addEventListener('statechange', onChange);
    for (const type of ['serviceadded', 'servicechanged', 'serviceremoved']) {
      bluetooth.addEventListener(
        type,
        () => void (this.#device?.gatt?.connected && this.#connect(this.#device)),
      );
    }
  }

  get hasDevice(): boolean {
    return this.#device !== undefined;
  }

  /** Rejects if no device is chosen. What goes wrong after that is shown in the view. */
  async choose(): Promise<void> {
    const device = await this.#bluetooth.requestDevice({ acceptAllDevices: true, allServices: true });
    if (device !== this.#device) this.#leave();
    this.#device = device;
    device.ongattserverdisconnected = () => {
      if (device !== this.#device) return;
      // Whoever disconnects on purpose has put the services away first.
      if (this.#services) void this.#reportLoss(device);
      this.#services = undefined;
      this.#onChange();
    };
    void this.#connect(device);
  }

  /** Also ends the session. */
  close(): void {
    this.#leave();
    this.#bluetooth.gattway.close();
  }

  render(chooseAnother: () => void): unknown {
    const device = this.#device;
    if (!device) return nothing;
    return html`
      ${this.#deviceBar(device, chooseAnother)} ${this.#services ? linkCard(device) : nothing}
      ${this.#error ? notice('bad', this.#error) : nothing} ${this.#services?.map(serviceCard)}
      ${this.#services?.length === 0 ? notice('plain', 'This device has no services that a page may use.') : nothing}
    `;
  }

  #deviceBar(device: BluetoothDevice, chooseAnother: () => void): TemplateResult {
    const isActive = this.#isConnecting || device.gatt?.connected;
    let state = isActive ? badge('good', 'Connected') : badge('plain', 'Disconnected');
    if (this.#isConnecting) state = badge('warn', 'Connecting…');
    else if (isActive && this.#bluetooth.gattway.state === 'reconnecting')
      state = badge('warn', 'Reconnecting…');
    return html`<div class="card line">
      <h2 class="with-badge">
        <bdi>${device.name ?? 'Unnamed device'}</bdi><span role="status">${state}</span>
      </h2>
      <div class="actions">
        <button @click=${() => (isActive ? this.#disconnect() : this.#connect(device))}>
          ${isActive ? 'Disconnect' : 'Reconnect'}
        </button>
        <button @click=${chooseAnother}>Choose another</button>
      </div>
    </div>`;
  }

  async #connect(device: BluetoothDevice): Promise<void> {
    this.#isConnecting = true;
    this.#error = undefined;
    this.#onChange();
    const outcome = await device.gatt
      ?.connect()
      .then(discover)
      .catch((error: Error) => error);
    if (device !== this.#device) return;
    if (!(outcome instanceof Error)) this.#services = outcome;
    else if (outcome.name !== 'AbortError') this.#error = explain(outcome);
    this.#isConnecting = false;
    this.#onChange();
  }

  /** The event has no room for a cause, but the next call's exception has. */
  async #reportLoss(device: BluetoothDevice): Promise<void> {
    const failure: unknown = await device.gatt?.getPrimaryServices().catch((error: unknown) => error);
    this.#error = `The connection to the device was lost. ${explain(failure)}`;
    this.#onChange();
  }

  #disconnect(): void {
    this.#services = this.#error = undefined;
    this.#device?.gatt?.disconnect();
  }

  #leave(): void {
    this.#disconnect();
    this.#device = undefined;
  }
}
