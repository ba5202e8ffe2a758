import { createBluetooth } from '@gattway/polyfill';
import { html, nothing, type TemplateResult } from 'lit';
import { api, BASE_URL } from '../api.ts';
import { explain } from '../explorer/errors.ts';
import { Exploration } from '../explorer/exploration.ts';
import type { CreatedToken } from '../records.ts';
import { site } from '../site.ts';
import { picker } from '../ui/form.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { empty, heading, needsTenant, notice } from '../ui/pieces.ts';

const PURPOSE = 'Read, write and plot any device that you may use, without writing code.';

class Explorer extends Screen {
  #pickedTenant: string | undefined;
  readonly #gateway = new GatewayChoice(() => this.requestUpdate());
  /** What `#exploration` has its tokens for. */
  #target: { tenant?: string; gateway?: string } = {};
  #exploration: Exploration | undefined;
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
      ${this.#exploration?.hasDevice ? this.#exploration.render(() => void this.#choose()) : this.#start(tenant)}
      ${this.#error ? notice('bad', this.#error) : nothing}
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

  #open(): Exploration {
    const target = this.#target;
    const token = async (): Promise<string> =>
      (await api<CreatedToken>('POST', 'explorer/token', target)).token;
    return new Exploration(createBluetooth({ url: BASE_URL, token }), () => this.requestUpdate());
  }

  async #choose(): Promise<void> {
    this.#exploration ??= this.#open();
    this.#error = await this.#exploration.choose().then(
      () => undefined,
      // Cancelling the chooser is no failure, and what else it can be was shown in the chooser.
      (error: Error) => (error.name === 'NotFoundError' ? undefined : explain(error)),
    );
    this.requestUpdate();
  }

  #reset(): void {
    this.#exploration?.close();
    this.#exploration = this.#error = undefined;
  }
}

customElements.define('gw-explorer', Explorer);
