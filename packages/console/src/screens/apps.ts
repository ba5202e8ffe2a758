import { html, nothing, type TemplateResult } from 'lit';
import { createRef } from 'lit/directives/ref.js';
import { repeat } from 'lit/directives/repeat.js';
import { api, messageOf, path } from '../api.ts';
import type { App } from '../records.ts';
import { scopeWords } from '../rules.ts';
import { scriptTag } from '../script-tag.ts';
import { site } from '../site.ts';
import { copyable, type Copyable } from '../ui/copy.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { textField } from '../ui/form.ts';
import { GatewayChoice } from '../ui/gateway-choice.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading, needsTenant, notice } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { readScope, scopeFields } from '../ui/scope-fields.ts';
import { rowAction } from '../ui/table.ts';
import { tenantField } from '../ui/tenant-field.ts';
import { toast } from '../ui/toast.ts';

/** A page on plain http needs more in its tag. */
function tagFor(url: string | undefined): string {
  return scriptTag('data-token-from="fragment"', url ? [new URL(url).origin] : undefined);
}

class Apps extends Screen {
  readonly #apps = new Resource(this, () => api<App[]>('GET', 'apps'));
  readonly #gateway = new GatewayChoice(() => this.requestUpdate());
  #failure: { id: string; message: string } | undefined;

  get #mayManage(): boolean {
    return site.me.role !== 'member';
  }

  override render(): unknown {
    const text = 'Web apps that open with access to your devices.';
    if (site.tenantNames.length === 0)
      return html`${heading('Apps', text)}${needsTenant('apps', 'Every app belongs to a tenant.')}`;
    const add = this.#mayManage
      ? html`<button class="primary" @click=${() => this.#edit()}>Add an app</button>`
      : nothing;
    const none = this.#mayManage
      ? 'Add any page that uses Web Bluetooth. Members then open it with one click, and nobody handles a token.'
      : html`Your admin has not added any. You can still try a device in the
          <a href="#/explorer">explorer</a>.`;
    return html`
      ${heading('Apps', text, add)}
      ${this.#apps.view((apps) =>
        apps.length > 0
          ? html`<div class="tiles">
              ${repeat(
                apps,
                ({ id }) => id,
                (app) => this.#tile(app),
              )}
            </div>`
          : empty('apps', 'No apps yet', none),
      )}
    `;
  }

  #tile(app: App): TemplateResult {
    const { id, name, url, tenant } = app;
    const gateways = site.gatewaysOf(tenant);
    const isStranded = site.isHub && gateways.length === 0;
    return html`<article class="card app" aria-label=${name}>
      <div>
        <h2><bdi>${name}</bdi>${site.isOperator ? badge('plain', tenant) : nothing}</h2>
        <p class="muted" title=${url}>${this.#mayManage ? url : new URL(url).host}</p>
      </div>
      ${this.#mayManage ? html`<p class="muted">Allows: ${scopeWords(app).join(', ')}</p>` : nothing}
      ${gateways.length > 1 ? this.#gateway.picker(gateways) : nothing}
      ${gateways.length === 1 && !gateways[0]?.online ? notice('warn', 'The gateway is offline.') : nothing}
      ${isStranded ? notice('warn', 'This tenant has no gateway yet.') : nothing}
      ${this.#failure?.id === id ? notice('bad', this.#failure.message) : nothing}
      <div class="actions">
        <button
          class="primary"
          aria-label="Open ${name}"
          ?disabled=${isStranded}
          @click=${() => this.#open(app)}
        >
          Open
        </button>
        ${this.#mayManage ? [rowAction('Edit', name, () => this.#edit(app)), rowAction('Delete', name, () => this.#delete(app), 'danger')] : nothing}
      </div>
    </article>`;
  }

  async #open({ id, tenant }: App): Promise<void> {
    // Browsers allow a new tab only during the click itself, before the token has come.
    const tab = open();
    if (tab) tab.opener = null;
    try {
      const gateway = this.#gateway.among(site.gatewaysOf(tenant))?.name;
      const { url } = await api<{ url: string }>('POST', path`apps/${id}/open`, { gateway });
      (tab ?? window).location.href = url;
      this.#failure = undefined;
    } catch (error) {
      tab?.close();
      this.#failure = { id, message: messageOf(error) };
    }
    this.requestUpdate();
  }

  #edit(app?: App): void {
    const tag = createRef<Copyable>();
    const urlChanged = ({ target }: Event): void => {
      const { value, validity } = target as HTMLInputElement;
      if (tag.value && validity.valid) tag.value.text = tagFor(value);
    };
    formDialog({
      title: app ? `Edit ${app.name}` : 'Add an app',
      verb: app ? 'Save' : 'Add',
      body: html`
        <div class="columns">
          ${textField({ name: 'name', label: 'Name', value: app?.name, required: true })}${app ? nothing : tenantField()}
        </div>
        <div @input=${urlChanged}>
          ${textField({ name: 'url', label: 'URL', type: 'url', value: app?.url, placeholder: 'https://app.example.com/', required: true })}
        </div>
        ${scopeFields(app)} ${copyable('Tag that the page needs', tagFor(app?.url), tag)}
      `,
      submit: async (values) => {
        const input = { name: values.text('name'), url: values.text('url'), ...readScope(values) };
        if (app) await api('PUT', path`apps/${app.id}`, input);
        else await api('POST', 'apps', { tenant: values.text('tenant'), ...input });
        await this.#apps.reload();
        toast(`${app ? 'Saved' : 'Added'} ${input.name}`);
      },
    });
  }

  #delete({ id, name }: App): void {
    confirmThen(
      `Delete ${name}?`,
      'Tabs that have it open go on working for up to an hour, unless you revoke their tokens.',
      'Delete',
      async () => {
        await api('DELETE', path`apps/${id}`);
        await this.#apps.reload();
        toast(`Deleted ${name}`);
      },
    );
  }
}

customElements.define('gw-apps', Apps);
