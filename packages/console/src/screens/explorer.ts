import { html, nothing, type TemplateResult } from 'lit';
import { explain } from '../explorer/errors.ts';
import { visit, type Target } from '../explorer/visit.ts';
import { site } from '../site.ts';
import { recoverFocus } from '../ui/focus.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { empty, heading, needsTenant, notice } from '../ui/pieces.ts';
import { param, replaceParams } from '../ui/route.ts';
import { chosenTenant, tenantPicker } from '../ui/tenant-choice.ts';

const PURPOSE = 'Read, write and plot any device that you may use, without writing code.';

function isSame(a: Target | undefined, b: Target | undefined): boolean {
  return a?.tenant === b?.tenant && a?.gateway === b?.gateway;
}

class Explorer extends Screen {
  readonly #gateway = new GatewayChoice(() => this.#turnTo({ tenant: this.#target?.tenant }));
  #target: Target | undefined;
  #error: string | undefined;

  override connectedCallback(): void {
    super.connectedCallback();
    visit.addEventListener('change', this.#changed);
    const [tenant, gateway, device] = ['tenant', 'gateway', 'device'].map(param);
    if (tenant ?? gateway ?? device) this.#follow(tenant, site.isHub ? gateway : undefined, device);
    // A device stays in view, whatever has been picked on other screens since.
    else this.#turnTo(visit.exploration?.hasDevice ? visit.target : {});
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    visit.removeEventListener('change', this.#changed);
    // Only a connection is worth a session. The log stays.
    if (!visit.exploration?.isActive) visit.end();
  }

  /** The operator may take the tenant or the gateway away, or add the first. */
  override willUpdate(): void {
    if (!isSame(this.#resolve(this.#target), this.#target)) this.#turnTo(this.#target);
  }

  override render(): unknown {
    const target = this.#target;
    const pickers =
      target &&
      html`${tenantPicker(() => this.#turnTo({ gateway: target.gateway }), target.tenant)}
      ${this.#gateway.picker(site.gatewaysOf(target.tenant), target.gateway)}`;
    return html`
      ${heading('Explorer', PURPOSE, pickers)} ${this.#error ? notice('bad', this.#error) : nothing}
      ${target ? this.#content(target) : needsTenant('explorer', "The explorer sees what a tenant's pages would see.")}
    `;
  }

  #content(target: Target): unknown {
    const { tenant } = target;
    if (visit.exploration?.hasDevice) return visit.exploration.render(() => void this.#choose(target));
    if (site.isHub && site.gatewaysOf(tenant).length === 0) {
      return empty('gateways', 'No gateway', `The operator has not given ${tenant} a gateway yet.`);
    }
    if (site.tenants.find(({ name }) => name === tenant)?.devices.length === 0) {
      const action = site.isOperator
        ? html`<a class="button primary" href="#/devices">Assign devices</a>`
        : nothing;
      return empty('devices', 'No devices', `The operator has not given ${tenant} a device yet.`, action);
    }
    return this.#invitation(target);
  }

  #invitation(target: Target): TemplateResult {
    if (visit.target?.device) return html`<p class="loading" role="status">Looking for the device…</p>`;
    return empty(
      'explorer',
      'No device chosen',
      'Its services appear here, under their standard names.',
      html`<button class="primary" @click=${() => this.#choose(target)}>Choose a device</button>`,
    );
  }

  /** What is left out, or is gone, gives way to the menus' choices. */
  #resolve(wanted: Partial<Target> = {}): Target | undefined {
    const tenant = site.tenantNames.find((name) => name === wanted.tenant) ?? chosenTenant();
    if (!tenant) return undefined;
    const gateways = site.gatewaysOf(tenant);
    const gateway = gateways.find(({ name }) => name === wanted.gateway) ?? this.#gateway.among(gateways);
    return { tenant, gateway: gateway?.name };
  }

  #turnTo(wanted: Partial<Target> | undefined): void {
    this.#target = this.#resolve(wanted);
    this.#error = undefined;
    if (!isSame(this.#target, visit.target)) visit.end();
    replaceParams(visit.target?.device ? { ...visit.target } : {});
    this.requestUpdate();
  }

  #follow(tenant?: string, gateway?: string, device?: string): void {
    this.#turnTo({ tenant, gateway });
    const target = this.#target;
    if (!target) return;
    if (tenant && tenant !== target.tenant) this.#error = `You have no tenant named ${tenant}.`;
    else if (gateway && gateway !== target.gateway)
      this.#error = `${target.tenant} has no gateway named ${gateway}.`;
    else if (device && !(device === visit.target?.device && visit.exploration?.isActive))
      void this.#choose({ ...target, device });
  }

  async #choose(target: Target): Promise<void> {
    const { device } = target;
    // A token for one device is no use to the chooser.
    const reusable = device || visit.target?.device ? undefined : visit.exploration;
    const exploration = reusable ?? visit.start(target);
    this.#error = undefined;
    replaceParams(device ? { ...target } : {});
    this.requestUpdate();
    try {
      await exploration.choose();
      // The button that opened the chooser may be gone.
      await this.updateComplete;
      recoverFocus();
    } catch (error) {
      if (exploration !== visit.exploration) return;
      this.#error = describeFailure(error as Error, target);
      if (device) visit.end();
      this.requestUpdate();
    }
  }

  readonly #changed = (): void => this.requestUpdate();
}

function describeFailure(error: Error, { tenant, device }: Target): string | undefined {
  if (error.name !== 'NotFoundError') return explain(error);
  // Cancelling the chooser is no failure, and what else it can be was shown in the chooser.
  if (!device) return undefined;
  if (error.cause) return explain(error);
  return `${device} was not found. It may be asleep, out of range or connected to a phone, or ${tenant} may not see it.`;
}

customElements.define('gw-explorer', Explorer);
