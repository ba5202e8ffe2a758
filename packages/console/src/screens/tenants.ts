import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import type { Tenant } from '../records.ts';
import { ruleText } from '../rules.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { textField, type Values } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, chips, count, empty, foldLong, heading, twoLines } from '../ui/pieces.ts';
import { readRules, rulesField } from '../ui/rules-input.ts';
import { rowAction, table } from '../ui/table.ts';
import { toast } from '../ui/toast.ts';
import { shortUuid } from '../values/names.ts';

const QUOTAS = {
  sessions: 'Sessions at once',
  links: 'Devices at once',
  requestsPerSecond: 'Requests a second',
};

class Tenants extends Screen {
  override render(): unknown {
    if (!site.isOperator)
      return html`${heading('Tenants', 'What your tenant may reach. Only the operator changes this.')}${list()}`;
    const add = html`<button class="primary" @click=${() => editTenant()}>New tenant</button>`;
    return html`
      ${heading('Tenants', 'A tenant sees only the devices that its rules allow, and nothing of other tenants.', add)}
      ${site.tenants.length > 0 ? list() : empty('access', 'No tenants yet', 'Create one for each team, customer or project that will use the devices.')}
    `;
  }
}

customElements.define('gw-tenants', Tenants);

function foldedChips(words: string[], noun: string): unknown {
  return foldLong(words, count(words.length, noun), chips(words));
}

function list(): TemplateResult {
  return table({
    label: 'Tenants',
    rows: site.tenants,
    key: ({ name }) => name,
    columns: {
      Tenant: ({ name, suspendedAt }) => (suspendedAt ? html`${name} ${badge('warn', 'Suspended')}` : name),
      Devices: ({ devices }) => {
        if (devices === 'all') return 'All';
        if (devices.length > 0) return foldedChips(devices.map(ruleText), 'rule');
        return html`None yet. ${site.isOperator ? html`<a href="#/devices">Assign devices</a>` : nothing}`;
      },
      Gateways:
        site.isHub &&
        (({ name }) => {
          const names = site.gatewaysOf(name).map((gateway) => gateway.name);
          if (names.length > 0) return foldedChips(names, 'gateway');
          return html`None yet. ${site.isOperator ? html`<a href="#/gateways">Assign a gateway</a>` : nothing}`;
        }),
      Quotas: ({ quotas }) =>
        twoLines(
          `${count(quotas.links, 'device')}, ${count(quotas.sessions, 'session')}`,
          `${count(quotas.requestsPerSecond, 'request')} a second`,
        ),
    },
    actions:
      site.isOperator &&
      ((tenant) => [
        rowAction('Edit', tenant.name, () => editTenant(tenant)),
        tenant.suspendedAt
          ? rowAction('Resume', tenant.name, () => resumeTenant(tenant))
          : rowAction('Suspend', tenant.name, () => suspendTenant(tenant)),
        rowAction('Delete', tenant.name, () => deleteTenant(tenant), 'danger'),
      ]),
  });
}

function editTenant(tenant?: Tenant): void {
  const rules = tenant?.devices ?? [];
  formDialog({
    title: tenant ? `Edit ${tenant.name}` : 'New tenant',
    verb: tenant ? 'Save' : 'Create',
    body: html`
      ${tenant ? nothing : textField({ name: 'name', label: 'Name', placeholder: 'clinic', required: true })}
      ${rulesField('All devices in range', rules === 'all' ? undefined : rules, 'You can also assign devices one by one, on the Devices screen.')}
      <details>
        <summary>Quotas and exemptions</summary>
        <div class="stack">
          <div class="columns">
            ${Object.entries(QUOTAS).map(([name, label]) =>
              textField({
                name: `quotas.${name}`,
                label,
                type: 'number',
                placeholder: tenant ? 'Unchanged' : 'Default',
                value: tenant?.quotas[name as keyof typeof QUOTAS],
              }),
            )}
          </div>
          ${textField({
            name: 'exemptions',
            label: 'Exemptions',
            value: tenant?.exemptions.map(shortUuid).join(', '),
            placeholder: 'None',
            hint: "UUIDs on Web Bluetooth's blocklist that this tenant may use all the same.",
          })}
        </div>
      </details>
    `,
    async submit(values) {
      const name = tenant?.name ?? values.text('name');
      if (tenant) await api('PATCH', path`tenants/${tenant.name}`, readSettings(values));
      else await api('POST', 'tenants', { name, ...readSettings(values) });
      await site.reload();
      toast(`${tenant ? 'Saved' : 'Created'} ${name}`);
    },
  });
}

function readSettings(values: Values): object {
  const quotas = Object.keys(QUOTAS).flatMap((name) => {
    const text = values.text(`quotas.${name}`);
    return text ? [[name, Number(text)] as const] : [];
  });
  return {
    devices: readRules(values) ?? 'all',
    exemptions: values.list('exemptions') ?? [],
    quotas: Object.fromEntries(quotas),
  };
}

function suspendTenant({ name }: Tenant): void {
  confirmThen(
    `Suspend ${name}?`,
    'Its sessions end, and its tokens, keys and members are refused until you resume it. Nothing is deleted.',
    'Suspend',
    async () => {
      await api('POST', path`tenants/${name}/suspend`);
      await site.reload();
      toast(`Suspended ${name}`);
    },
  );
}

function resumeTenant({ name }: Tenant): void {
  confirmThen(`Resume ${name}?`, 'Its tokens, keys and members work again.', 'Resume', async () => {
    await api('POST', path`tenants/${name}/resume`);
    await site.reload();
    toast(`Resumed ${name}`);
  });
}

function deleteTenant({ name }: Tenant): void {
  confirmThen(
    `Delete ${name}?`,
    'Its keys, tokens, grants, apps and members go with it, and its sessions end.',
    'Delete',
    async () => {
      await api('DELETE', path`tenants/${name}`);
      await site.reload();
      toast(`Deleted ${name}`);
    },
  );
}
