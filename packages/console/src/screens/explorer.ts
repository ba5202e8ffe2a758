import { createBluetooth, type GattwayBluetooth } from '@gattway/polyfill';
import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { api, BASE_URL } from '../api.ts';
import { orNone } from '../explorer/characteristic.ts';
import { explain } from '../explorer/explain.ts';
import type { CreatedToken } from '../records.ts';
import { site } from '../site.ts';
import { picker } from '../ui/form.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading, needsTenant, notice } from '../ui/pieces.ts';
import { shortUuid, titleOf } from '../values/names.ts';

const PURPOSE = 'Read, write and plot any device that you may use, without writing code.';

interface Service {
  uuid: string;
  characteristics: BluetoothRemoteGATTCharacteristic[];
}

async function discover(server: BluetoothRemoteGATTServer): Promise<Service[]> {
  const services = new Set(await server.getPrimaryServices().catch(orNone));
  // A set's iterator also visits what is added to it, and a circle of inclusions adds nothing.
  for (const service of services) {
    for (const included of await service.getIncludedServices().catch(orNone)) services.add(included);
  }
  const found = await Promise.all(
    [...services].map(async (service) => ({
      uuid: service.uuid,
      characteristics: await service.getCharacteristics().catch(orNone),
    })),
  );
  // What every device has is of least interest.
  const isGeneric = ({ uuid }: Service): number => Number(['0x1800', '0x1801'].includes(shortUuid(uuid)));
  return found.sort((a, b) => isGeneric(a) - isGeneric(b));
}

function serviceCard({ uuid, characteristics }: Service): TemplateResult {
  const title = titleOf(uuid) ?? 'Service';
  return html`<section class="card flush service" aria-label=${title}>
    <h2>${title} <code class="muted">${shortUuid(uuid)}</code></h2>
    ${repeat(
      characteristics,
      (each) => each,
      (each) => html`<gw-characteristic .characteristic=${each}></gw-characteristic>`,
    )}
    ${characteristics.length === 0 ? html`<p class="attribute muted">No characteristics that a page may use.</p>` : nothing}
  </section>`;
}

class Explorer extends Screen {
  #pickedTenant: string | undefined;
  readonly #gateway = new GatewayChoice(() => this.#reset());
  #bluetooth: GattwayBluetooth | undefined;
  #device: BluetoothDevice | undefined;
  #services: Service[] | undefined;
  #isConnecting = false;
  #error: string | undefined;

  get #tenant(): string | undefined {
    return site.tenantNames.find((name) => name === this.#pickedTenant) ?? site.tenantNames[0];
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#reset();
  }

  override render(): unknown {
    const tenant = this.#tenant;
    if (!tenant)
      return html`${heading('Explorer', PURPOSE)}${needsTenant('explorer', "The explorer sees what a tenant's pages would see.")}`;
    const pickTenant = (name: string): void => {
      this.#pickedTenant = name;
      this.#reset();
    };
    const pickers = html`${site.isOperator ? picker('Tenant', site.tenantNames, tenant, pickTenant) : nothing}
    ${this.#gateway.picker(site.gatewaysOf(tenant))}`;
    return html`
      ${heading('Explorer', PURPOSE, pickers)}
      ${this.#device ? this.#deviceBar(this.#device) : this.#start(tenant)}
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
        <button @click=${() => (isActive ? device.gatt?.disconnect() : this.#connect(device))}>
          ${isActive ? 'Disconnect' : 'Reconnect'}
        </button>
        <button @click=${() => this.#choose()}>Choose another</button>
      </div>
    </div>`;
  }

  #open(): GattwayBluetooth {
    const tenant = this.#tenant ?? '';
    const input = { tenant, gateway: this.#gateway.among(site.gatewaysOf(tenant))?.name };
    const token = async (): Promise<string> =>
      (await api<CreatedToken>('POST', 'explorer/token', input)).token;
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
        if (device === this.#device) this.#services = undefined;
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

  #leave(): void {
    this.#device?.gatt?.disconnect();
    this.#device = this.#services = this.#error = undefined;
  }

  #reset(): void {
    this.#leave();
    this.#bluetooth?.gattway.close();
    this.#bluetooth = undefined;
    this.requestUpdate();
  }
}

customElements.define('gw-explorer', Explorer);
