import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import { clientName, clientTitle } from '../people.ts';
import { deviceRadios } from '../radios/device-radios.ts';
import type { Bond, Gateway, Link, Session } from '../records.ts';
import { ruleText } from '../rules.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { textField } from '../ui/form.ts';
import { icon } from '../ui/icons.ts';
import { Screen } from '../ui/part.ts';
import { count, twoLines } from '../ui/pieces.ts';
import { plot } from '../ui/plot.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction } from '../ui/table.ts';
import { toast } from '../ui/toast.ts';
import { advertisement } from './advertisement.ts';
import { assign, unassign } from './assignment.ts';
import { deviceTitle, SIGNAL_SPAN, type Device, type Viewer } from './device.ts';
import { explorerLink } from './explorer-link.ts';

const HOLDERS_MS = 2000;

function reasonOf({ tenant, by }: Viewer): unknown {
  if (by === 'all') return 'Has all devices';
  if (by !== 'holding') return html`<code>${ruleText(by)}</code>`;
  return tenant.startsWith('hub:') ? 'By its rules on the hub' : 'Holds it now';
}

/** One device, and what the operator can do to it. Fires `changed` and `dismiss`. */
class DeviceDetail extends Screen {
  static override properties = { device: {}, gateway: {} };
  declare device: Device;
  declare gateway: Gateway;

  readonly #sessions = new Resource(
    this,
    async () => {
      const tenant = this.device.link?.tenant;
      if (!tenant) return [];
      return api<Session[]>('GET', site.hasTenant(tenant) ? path`sessions?tenant=${tenant}` : 'sessions');
    },
    HOLDERS_MS,
  );

  override render(): unknown {
    const { address, label, advertised, signal, link, bond } = this.device;
    const explorer = explorerLink(this.device, this.gateway);
    return html`
      <header>
        <div>
          <h2 tabindex="-1"><bdi>${deviceTitle(this.device)}</bdi></h2>
          <code class="muted">${address}</code>
        </div>
        <button
          class="quiet"
          aria-label="Close the details"
          @click=${() => this.dispatchEvent(new Event('dismiss'))}
        >
          ${icon('close')}
        </button>
        <div class="actions">
          ${explorer ? html`<a class="button primary" href=${explorer.url}>Open in the explorer</a>` : nothing}
          <button @click=${() => this.#label()}>${label ? 'Change label' : 'Label'}</button>
        </div>
      </header>
      ${link ? this.#holder(link) : nothing}
      <section>
        <h3>Signal</h3>
        ${signal.length > 0 ? plot('Signal strength', signal, 'dBm', SIGNAL_SPAN) : html`<p class="muted">${link ? 'It does not advertise while it is connected.' : 'It has not been heard.'}</p>`}
      </section>
      ${deviceRadios({ ...this.device, holder: link?.radio }, this.gateway, () => this.dispatchEvent(new Event('changed')))}
      ${this.#tenants()} ${bond ? this.#bond(bond) : nothing}
      ${
        advertised
          ? html`<section>
              <h3>Advertisement</h3>
              ${advertisement(advertised)}
            </section>`
          : nothing
      }
    `;
  }

  #holder({ tenant, sessions: ids }: Link): TemplateResult {
    const holders = this.#sessions.value?.filter(({ id }) => ids.includes(id)) ?? [];
    const names = new Set(holders.map((session) => `${clientTitle(session)} · ${clientName(session)}`));
    return html`<section class="line held">
      ${twoLines(`Held by ${tenant}`, [...names].join(', ') || count(ids.length, 'session'))}
      <button @click=${() => this.#release(tenant)}>Release</button>
    </section>`;
  }

  #tenants(): TemplateResult {
    const { tenants, local } = this.gateway;
    const { viewers } = this.device;

    const others = tenants.filter((name) => !viewers.some(({ tenant }) => tenant === name));
    const none =
      tenants.length > 0
        ? 'No tenant can see this device.'
        : html`First
            <a href=${local ? '#/tenants' : '#/gateways'}
              >${local ? 'create a tenant' : 'give this gateway a tenant'}</a
            >.`;
    return html`<section>
      <h3>Tenants</h3>
      ${viewers.map(
        ({ tenant, by }) =>
          html`<div class="line">
            ${twoLines(tenant, reasonOf({ tenant, by }))}
            ${typeof by === 'string' ? nothing : rowAction('Unassign', `from ${tenant}`, () => unassign(tenant, by), 'danger')}
          </div>`,
      )}
      ${viewers.length === 0 ? html`<p class="muted">${none}</p>` : nothing}
      ${others.length > 0 ? html`<button class=${viewers.length === 0 ? 'primary' : ''} @click=${() => assign(this.device, others)}>Assign to a tenant</button>` : nothing}
    </section>`;
  }

  #bond(bond: Bond): TemplateResult {
    const remove = (): void =>
      confirmThen(
        'Remove the bond?',
        'The device is disconnected, and must be paired again.',
        'Remove',
        async () => {
          await api('DELETE', path`bonds/${bond.address}?gateway=${this.gateway.name}`);
          this.dispatchEvent(new Event('changed'));
        },
      );
    return html`<section>
      <h3>Bond</h3>
      <div class="line">
        <span>${bond.tenant ? `Made by ${bond.tenant}` : 'Made by no tenant'}</span>
        ${rowAction('Remove', 'the bond', remove, 'danger')}
      </div>
    </section>`;
  }

  #label(): void {
    const { address, label, labelAddress = address } = this.device;
    formDialog({
      title: `Label ${this.device.name ?? address}`,
      verb: 'Save',
      body: textField({
        name: 'label',
        label: 'Label',
        value: label,
        placeholder: 'Room 2',
        hint: 'Every tenant that can see the device sees this in its chooser. Leave it empty for none.',
      }),
      submit: async (values) => {
        const text = values.text('label');
        if (text) await api('PUT', path`labels/${labelAddress}`, { label: text });
        else if (label) await api('DELETE', path`labels/${labelAddress}`);
        this.dispatchEvent(new Event('changed'));
      },
    });
  }

  #release(tenant: string): void {
    const route = path`gateways/${this.gateway.name}/links/${this.device.address}`;
    confirmThen(
      `Release ${deviceTitle(this.device)}?`,
      `It is disconnected from ${tenant}, whose pages may connect again.`,
      'Release',
      async () => {
        await api('DELETE', route);
        this.dispatchEvent(new Event('changed'));
        toast('Released the device');
      },
    );
  }
}

customElements.define('gw-device-detail', DeviceDetail);
