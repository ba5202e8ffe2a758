import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import { repeat } from 'lit/directives/repeat.js';
import { viewersOf } from '../devices/assignment.ts';
import '../devices/detail.ts';
import { deviceTitle, SIGNAL_SPAN, survey, type Device } from '../devices/survey.ts';
import type { Gateway } from '../records.ts';
import { site } from '../site.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { badge, count, empty, heading, twoLines } from '../ui/pieces.ts';
import { sparkline } from '../ui/plot.ts';
import { Resource } from '../ui/resource.ts';

const REFRESH_MS = 1000;

class Devices extends Screen {
  #search = '';
  #selected: string | undefined;
  readonly #choice = new GatewayChoice(() => this.#devices.restart());
  readonly #devices: Resource<Device[] | undefined> = new Resource(
    this,
    async () => {
      const gateway = this.#choice.among(site.gateways);
      return gateway?.online ? survey(gateway, this.#devices.value) : undefined;
    },
    REFRESH_MS,
  );

  override render(): unknown {
    const gateway = this.#choice.among(site.gateways);
    const searched = ({ target }: Event): void => {
      this.#search = (target as HTMLInputElement).value.trim().toLowerCase();
      this.requestUpdate();
    };
    const actions = html`${this.#choice.picker(site.gateways)}
      <input
        type="search"
        aria-label="Filter by name or address"
        placeholder="Name or address"
        @input=${searched}
      />`;
    return html`${heading('Devices', 'Everything on the air, live. Only you see this unfiltered.', gateway && actions)}${this.#content(gateway)}`;
  }

  #content(gateway: Gateway | undefined): unknown {
    const toGateways = html`<a class="button" href="#/gateways">Go to gateways</a>`;
    if (!gateway)
      return empty('gateways', 'No gateways yet', 'A hub hears devices through its gateways.', toGateways);
    if (!gateway.online)
      return empty(
        'gateways',
        `${gateway.name} is offline`,
        'Its devices appear when it is back.',
        toGateways,
      );
    if (gateway.radio !== 'ready')
      return empty(
        'devices',
        'The radio is not ready',
        gateway.detail ?? html`Run <code>gattway doctor</code> on the gateway.`,
      );
    return this.#devices.view((devices = []) => {
      if (devices.length === 0)
        return empty(
          'devices',
          'Listening…',
          'Nothing is advertising. Switch a device on, and disconnect it from any phone.',
        );
      const shown = devices.filter(({ address, name, label }) =>
        [address, name, label].join('\n').toLowerCase().includes(this.#search),
      );
      const selected = devices.find(({ address }) => address === this.#selected);
      return html`<div class="master-detail ${selected ? 'has-detail' : ''}">
        <section class="card flush master" aria-label="Devices">
          <p class="list-title">
            ${shown.length < devices.length ? `${shown.length} of ` : ''}${count(devices.length, 'device')}
          </p>
          ${repeat(
            shown,
            ({ address }) => address,
            (device) => this.#row(device, gateway),
          )}
        </section>
        <section class="card detail" aria-label="Details">
          ${selected ? this.#detail(selected, gateway) : html`<p class="hint">Select a device to see its advertisement, label it or assign it to a tenant.</p>`}
        </section>
      </div>`;
    });
  }

  #row(device: Device, gateway: Gateway): TemplateResult {
    const { address, bond, link, isOnAir, signal } = device;
    const tenants = viewersOf(device, gateway.tenants).map(({ tenant }) => tenant);
    const strength =
      signal.length > 0
        ? html`${sparkline(signal, SIGNAL_SPAN)}<span class="dbm">${signal.at(-1)} dBm</span>`
        : nothing;
    const state = isOnAir ? strength : badge('plain', 'Not heard');
    return html`<button
      class="device"
      aria-current=${address === this.#selected}
      @click=${() => this.#select(address)}
    >
      ${twoLines(deviceTitle(device), [address, tenants.join(', '), bond && 'bonded'].filter(Boolean).join(' · '))}
      ${link ? badge('good', `Held by ${link.tenant}`) : state}
    </button>`;
  }

  #detail(device: Device, gateway: Gateway): TemplateResult {
    const detail = html`<gw-device-detail
      .device=${device}
      .gateway=${gateway}
      @changed=${() => this.#devices.reload()}
    ></gw-device-detail>`;
    return html`<button class="quiet back" @click=${() => this.#select(undefined)}>← All devices</button
      >${keyed(device.address, detail)}`;
  }

  /** On a phone the details take the list's place, so the focus moves with them. */
  async #select(address: string | undefined): Promise<void> {
    const row = this.querySelector<HTMLElement>('.device[aria-current=true]');
    this.#selected = address;
    this.requestUpdate();
    await this.updateComplete;
    (address ? this.querySelector<HTMLElement>('.detail h2') : row)?.focus();
  }
}

customElements.define('gw-devices', Devices);
