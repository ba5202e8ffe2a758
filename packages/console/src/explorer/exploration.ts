import type { Candidate, GattwayBluetooth } from '@gattway/polyfill';
import { html, nothing, render, type TemplateResult } from 'lit';
import { badge, notice } from '../ui/pieces.ts';
import { explain } from './errors.ts';
import { linkCard } from './link.ts';
import './log-card.ts';
import { log } from './log.ts';
import { discover, serviceCards, type Service } from './services.ts';

/** The connection to one device at a time, and the view of its services. */
export class Exploration {
  readonly #bluetooth: GattwayBluetooth;
  readonly #candidates: () => Candidate[];
  readonly #onChange: () => void;
  /** Outlives the screen that shows it, and keeps its values, plots and subscriptions. */
  readonly #view = document.createElement('gw-exploration');
  readonly #unfolded = new Map<string, boolean>();
  #device: BluetoothDevice | undefined;
  #label: string | undefined;
  #services: Service[] | undefined;
  #isConnecting = false;
  #error: string | undefined;

  /** `candidates` gives what the chooser last listed, which has the operator's labels. */
  constructor(bluetooth: GattwayBluetooth, candidates: () => Candidate[], onChange: () => void) {
    this.#candidates = candidates;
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

  get isActive(): boolean {
    return this.#isConnecting || (this.#device?.gatt?.connected ?? false);
  }

  get hasFailed(): boolean {
    return this.#error !== undefined;
  }

  get title(): string {
    return this.#label ?? this.#device?.name ?? 'Unnamed device';
  }

  /** Rejects if no device is chosen. What goes wrong after that is shown in the view. */
  async choose(): Promise<void> {
    const device = await this.#bluetooth.requestDevice({ acceptAllDevices: true, allServices: true });
    if (device !== this.#device) this.#leave();
    this.#device = device;
    this.#label = this.#candidates().find(({ id }) => id === device.id)?.label;
    log.device = this.title;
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
    const services = this.#services;
    const content = html`
      <div class="card stack">
        ${this.#deviceBar(device, chooseAnother)} ${services ? linkCard(device) : nothing}
      </div>
      ${this.#error ? notice('bad', this.#error) : nothing}
      ${services && serviceCards(services, this.#unfolded)}
      ${services?.length === 0 ? notice('plain', 'This device has no services that a page may use.') : nothing}
      <gw-log></gw-log>
    `;
    render(content, this.#view);
    return this.#view;
  }

  disconnect(): void {
    if (this.#services) log.add({ action: 'Connection', text: 'Disconnected' });
    this.#services = this.#error = undefined;
    this.#device?.gatt?.disconnect();
  }

  #deviceBar(device: BluetoothDevice, chooseAnother: () => void): TemplateResult {
    const { isActive } = this;
    let state = isActive ? badge('good', 'Connected') : badge('plain', 'Disconnected');
    if (this.#isConnecting) state = badge('warn', 'Connecting…');
    else if (isActive && this.#bluetooth.gattway.state === 'reconnecting')
      state = badge('warn', 'Reconnecting…');
    return html`<div class="line">
      <div>
        <h2 class="with-badge" tabindex="-1"><bdi>${this.title}</bdi><span role="status">${state}</span></h2>
        ${this.#label && device.name ? html`<small><bdi>${device.name}</bdi></small>` : nothing}
      </div>
      <div class="actions">
        <button @click=${() => (isActive ? this.disconnect() : this.#connect(device))}>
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
    // A change of services also leads here, on a connection that is already in the log.
    const isNew = !this.#services;
    if (!(outcome instanceof Error)) this.#services = outcome;
    else if (outcome.name !== 'AbortError') this.#error = explain(outcome);
    if (this.#error) log.add({ action: 'Connection', error: this.#error });
    else if (isNew && this.#services) log.add({ action: 'Connection', text: 'Connected' });
    this.#isConnecting = false;
    this.#onChange();
  }

  /** The event has no room for a cause, but the next call's exception has. */
  async #reportLoss(device: BluetoothDevice): Promise<void> {
    const failure: unknown = await device.gatt?.getPrimaryServices().catch((error: unknown) => error);
    this.#error = `The connection to the device was lost. ${explain(failure)}`;
    log.add({ action: 'Connection', error: this.#error });
    this.#onChange();
  }

  #leave(): void {
    this.disconnect();
    this.#unfolded.clear();
    this.#isConnecting = false;
    this.#device = undefined;
  }
}
