import { createBluetooth, type GattwayBluetooth } from '@gattway/polyfill';
import { html, nothing, type TemplateResult } from 'lit';
import { api, BASE_URL } from '../api.ts';
import { explain } from '../explorer/errors.ts';
import { linkCard } from '../explorer/link.ts';
import { discover, serviceCard, type Service } from '../explorer/services.ts';
import type { CreatedToken } from '../records.ts';
import { site } from '../site.ts';
import { picker } from '../ui/form.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading, needsTenant, notice } from '../ui/pieces.ts';

const PURPOSE = 'Read, write and plot any device that you may use, without writing code.';

class Explorer extends Screen {
  #pickedTenant: string | undefined;
  readonly #gateway = new GatewayChoice(() => this.requestUpdate());
  /** What `#bluetooth` has its tokens for. */
  #target: { tenant?: string; gateway?: string } = {};
  #bluetooth: GattwayBluetooth | undefined;
  #device: BluetoothDevice | undefined;
  #services: Service[] | undefined;
  #isConnecting = false;
  #error: string | undefined;

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#reset();
  }

  /** The tenant and the gateway change when another is picked, and when the operator takes one away. */
  override willUpdate(): void {
    const tenant = site.tenantNames.find((name) => name === this.#pickedTenant) ?? site.tenantNames[0];
    const gateway = tenant && this.#gateway.among(site.gatewaysOf(tenant))?.name;
    if (tenant !== this.#target.tenant || gateway !== this.#target.gateway) this.#reset();
    this.#target = { tenant, gateway };
  }

  override render(): unknown {
    const { tenant } = this.#target;
    if (!tenant)
      return html`${heading('Explorer', PURPOSE)}${needsTenant('explorer', "The explorer sees what a tenant's pages would see.")}`;
    const pickTenant = (name: string): void => {
      this.#pickedTenant = name;
      this.requestUpdate();
    };
    const pickers = html`${site.isOperator ? picker('Tenant', site.tenantNames, tenant, pickTenant) : nothing}
    ${this.#gateway.picker(site.gatewaysOf(tenant))}`;
    return html`
      ${heading('Explorer', PURPOSE, pickers)}
      ${this.#device ? this.#deviceBar(this.#device) : this.#start(tenant)}
      ${this.#device && this.#services ? linkCard(this.#device) : nothing}
      ${this.#error ? notice('bad', this.#error) : nothing} ${this.#services?.map(serviceCard)}
      ${this.#services?.length === 0 ? notice('plain', 'This device has no services that a page may use.') : nothing}
    `;
  }

  #start(tenant: string): TemplateResult {
    if (site.isHub && site.gatewaysOf(tenant).length === 0) {
      return empty('gateways', 'No gateway', `The operator has not given ${tenant} a gateway yet.`);
    }
    if (site.tenants.find(({ name }) => name === tenant)?.devices.length === 0) {
      const action = site.isOperator
        ? html`<a class="button primary" href="#/devices">Assign devices</a>`
        : nothing;
      return empty('devices', 'No devices', `The operator has not given ${tenant} a device yet.`, action);
    }
    const choose = html`<button class="primary" @click=${() => this.#choose()}>Choose a device</button>`;
    return empty(
      'explorer',
      'No device chosen',
      'Its services appear here, under their standard names.',
      choose,
    );
  }

  #deviceBar(device: BluetoothDevice): TemplateResult {
    const isActive = this.#isConnecting || device.gatt?.connected;
    let state = isActive ? badge('good', 'Connected') : badge('plain', 'Disconnected');
    if (this.#isConnecting) state = badge('warn', 'Connecting…');
    else if (isActive && this.#bluetooth?.gattway.state === 'reconnecting')
      state = badge('warn', 'Reconnecting…');
    return html`<div class="card line">
      <h2 class="with-badge">
        <bdi>${device.name ?? 'Unnamed device'}</bdi><span role="status">${state}</span>
      </h2>
      <div class="actions">
        <button @click=${() => (isActive ? this.#disconnect() : this.#connect(device))}>
          ${isActive ? 'Disconnect' : 'Reconnect'}
        </button>
        <button @click=${() => this.#choose()}>Choose another</button>
      </div>
    </div>`;
  }

  #open(): GattwayBluetooth {
    const target = this.#target;
    const token = async (): Promise<string> =>
      (await api<CreatedToken>('POST', 'explorer/token', target)).token;
    const bluetooth = createBluetooth({ url: BASE_URL, token });
    bluetooth.gattway.onstatechange = () => this.requestUpdate();
    for (const type of ['serviceadded', 'servicechanged', 'serviceremoved']) {
      bluetooth.addEventListener(
        type,
        () => void (this.#device?.gatt?.connected && this.#connect(this.#device)),
      );
    }
    return bluetooth;
  }

  async #choose(): Promise<void> {
    this.#bluetooth ??= this.#open();
    try {
      const device = await this.#bluetooth.requestDevice({ acceptAllDevices: true, allServices: true });
      if (device !== this.#device) this.#leave();
      this.#device = device;
      device.ongattserverdisconnected = () => {
        if (device !== this.#device) return;
        // Whoever disconnects on purpose has put the services away first.
        if (this.#services) void this.#reportLoss(device);
        this.#services = undefined;
        this.requestUpdate();
      };
      await this.#connect(device);
    } catch (error) {
      // Cancelling the chooser is no failure, and what else it can be was shown in the chooser.
      if ((error as Error).name !== 'NotFoundError') this.#error = explain(error);
      this.requestUpdate();
    }
  }

  async #connect(device: BluetoothDevice): Promise<void> {
    this.#isConnecting = true;
    this.#error = undefined;
    this.requestUpdate();
    const outcome = await device.gatt
      ?.connect()
      .then(discover)
      .catch((error: Error) => error);
    if (device !== this.#device) return;
    if (!(outcome instanceof Error)) this.#services = outcome;
    else if (outcome.name !== 'AbortError') this.#error = explain(outcome);
    this.#isConnecting = false;
    this.requestUpdate();
  }

  /** The event has no room for a cause, but the next call's exception has. */
  async #reportLoss(device: BluetoothDevice): Promise<void> {
    const failure: unknown = await device.gatt?.getPrimaryServices().catch((error: unknown) => error);
    this.#error = `The connection to the device was lost. ${explain(failure)}`;
    this.requestUpdate();
  }

  #disconnect(): void {
    this.#services = this.#error = undefined;
    this.#device?.gatt?.disconnect();
  }

  #leave(): void {
    this.#disconnect();
    this.#device = undefined;
  }

  #reset(): void {
    this.#leave();
    this.#bluetooth?.gattway.close();
    this.#bluetooth = undefined;
  }
}

customElements.define('gw-explorer', Explorer);
