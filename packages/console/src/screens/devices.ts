import { LIMITS } from '@gattway/protocol';
import { html, nothing, type TemplateResult } from 'lit';
import { keyed } from 'lit/directives/keyed.js';
import '../devices/detail.ts';
import type { Device } from '../devices/device.ts';
import { filterFields } from '../devices/filters.ts';
import { survey } from '../devices/survey.ts';
import '../devices/table.ts';
import type { DeviceTable } from '../devices/table.ts';
import { arrange, FILTERS, holdOrder, VIEW_FIELDS, type View } from '../devices/view.ts';
import type { Gateway } from '../records.ts';
import { site } from '../site.ts';
import { GatewayChoice, preferredGateway } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { count, empty, heading, notice } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { param, replaceParams } from '../ui/route.ts';

const REFRESH_MS = 1000;
const LIST_IS_FULL = `This list is full: it holds the ${count(LIMITS.devicesInRange, 'device')} that were heard last. Others in range may be missing, also from a search.`;
const UNFILTERED = Object.fromEntries(['search', ...FILTERS].map((field) => [field, '']));

class Devices extends Screen {
  #view = Object.fromEntries(VIEW_FIELDS.map((field) => [field, param(field) ?? ''])) as View;
  #chosen = param('device')?.toLowerCase();
  /** What the view asks for. */
  #arranged: Device[] = [];
  /** What the table shows: the same, unless it is in use and its rows must stay where they are. */
  #rows: Device[] = [];
  /** On a phone. A wider screen always has them. */
  #showsFilters = false;
  readonly #choice = new GatewayChoice(() => {
    this.#chosen = undefined;
    this.#change({ tenant: '', holder: '', radio: '' });
    this.#devices.restart();
  });
  readonly #devices: Resource<Device[] | undefined> = new Resource(
    this,
    async () => {
      const gateway = this.#choice.among(site.gateways);
      return gateway?.online ? survey(gateway, this.#devices.value) : undefined;
    },
    REFRESH_MS,
  );

  get #table(): DeviceTable | null {
    return this.querySelector('gw-device-table');
  }

  override connectedCallback(): void {
    const gateway = param('gateway');
    if (gateway) preferredGateway.pick(gateway);
    super.connectedCallback();
  }

  override willUpdate(): void {
    const devices = this.#devices.value ?? [];
    const isHeld = this.#table?.isInUse || this.querySelector('.detail');
    this.#arranged = arrange(devices, this.#view);
    this.#rows = isHeld ? holdOrder(this.#rows, this.#arranged, devices) : this.#arranged;
  }

  override render(): unknown {
    const gateway = this.#choice.among(site.gateways);
    const picker = gateway && this.#choice.picker(site.gateways);
    return html`${heading('Devices', 'Everything on the air, live. Only you see it all.', picker)}${this.#content(gateway)}`;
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
      if (devices.length === 0 && this.#rows.length === 0)
        return empty(
          'devices',
          'Listening…',
          'Nothing is advertising. Switch a device on, and disconnect it from any phone.',
        );
      const chosen = [...devices, ...this.#rows].find(({ address }) => address === this.#chosen);
      const isFull = devices.filter(({ isOnAir }) => isOnAir).length >= LIMITS.devicesInRange;
      return html`${isFull ? notice('warn', LIST_IS_FULL) : nothing}
        <div class="devices ${chosen ? 'has-detail' : ''}">
          ${this.#toolbar(devices, gateway)} ${this.#list(devices, gateway)}
          ${chosen ? this.#detail(chosen, gateway) : nothing}
        </div>`;
    });
  }

  #toolbar(devices: Device[], gateway: Gateway): TemplateResult {
    const inForce = FILTERS.filter((field) => this.#view[field]).length;
    const toggle = (): void => {
      this.#showsFilters = !this.#showsFilters;
      this.requestUpdate();
    };
    return html`<div class="device-filters" role="search">
      <label class="search"
        ><span>Search</span
        ><input
          type="search"
          placeholder="Name or address"
          .value=${this.#view.search}
          @input=${({ target }: Event) => this.#change({ search: (target as HTMLInputElement).value })}
      /></label>
      <button aria-expanded=${this.#showsFilters} @click=${toggle}>
        Filters${inForce ? ` (${inForce})` : ''}
      </button>
      ${filterFields(this.#view, devices, gateway, (changes) => this.#change(changes))}
    </div>`;
  }

  #list(devices: Device[], gateway: Gateway): TemplateResult {
    const isFiltered = Object.keys(UNFILTERED).some((field) => this.#view[field as keyof View]);
    const isStale = this.#rows.some(({ address }, index) => address !== this.#arranged[index]?.address);
    const clear = (): void => {
      this.#change(UNFILTERED);
      this.querySelector<HTMLElement>('.search input')?.focus();
    };
    return html`<div class="card flush device-list">
      <div class="device-count">
        <p>
          ${isFiltered ? `${this.#arranged.length.toLocaleString('en')} of ` : ''}${count(devices.length, 'device')}
        </p>
        ${isFiltered ? html`<button class="quiet" @click=${clear}>Clear filters</button>` : nothing}
        ${isStale ? html`<button class="quiet again" @click=${() => this.#sortAgain()}>Sort again</button>` : nothing}
      </div>
      <gw-device-table
        .rows=${this.#rows}
        .gateway=${gateway}
        .view=${this.#view}
        .chosen=${this.#chosen}
        @choose=${({ detail }: CustomEvent<string>) => this.#choose(detail)}
        @sort=${({ detail }: CustomEvent<string>) => this.#change({ sort: detail })}
      ></gw-device-table>
      ${this.#rows.length === 0 ? html`<p class="hint" role="status">No device matches.</p>` : nothing}
    </div>`;
  }

  #detail(device: Device, gateway: Gateway): TemplateResult {
    const close = (): void => void this.#choose(undefined);
    const detail = html`<gw-device-detail
      .device=${device}
      .gateway=${gateway}
      @changed=${() => this.#devices.reload()}
      @dismiss=${close}
      @keydown=${({ key }: KeyboardEvent) => key === 'Escape' && close()}
    ></gw-device-detail>`;
    return html`<section class="card detail" aria-label="Details">${keyed(device.address, detail)}</section>`;
  }

  #change(changes: Partial<View>): void {
    this.#view = { ...this.#view, ...changes };
    this.#rows = [];
    this.#table?.scrollTo(0, 0);
    this.#changed();
  }

  async #sortAgain(): Promise<void> {
    this.#change({});
    await this.updateComplete;
    await this.#table?.focusRow(this.#rows[0]?.address);
  }

  /** The focus goes to the details, and from them back to their row. */
  async #choose(address: string | undefined): Promise<void> {
    const earlier = this.#chosen;
    this.#chosen = address;
    this.#changed();
    await this.updateComplete;
    if (address) this.querySelector<HTMLElement>('.detail h2')?.focus();
    else await this.#table?.focusRow(earlier);
  }

  #changed(): void {
    this.requestUpdate();
    replaceParams({ ...this.#view, device: this.#chosen });
  }
}

customElements.define('gw-devices', Devices);
