import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import type { Gateway } from '../records.ts';
import { isLoopback, site } from '../site.ts';
import { copyable } from '../ui/copy.ts';
import { confirmThen, formDialog, showDialog } from '../ui/dialog.ts';
import { group, textField, tick } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, chips, empty, heading, notice, twoLines } from '../ui/pieces.ts';
import { loopbackWarning } from '../ui/qr.ts';
import { rowAction, table } from '../ui/table.ts';
import { toast } from '../ui/toast.ts';
import './first-steps.ts';

const RADIO_STATES = {
  ready: 'Ready',
  off: 'Switched off',
  absent: 'No adapter',
  unsupported: 'No Low Energy',
};

type Joinable = Gateway & { key: string };

class Gateways extends Screen {
  override render(): unknown {
    const mayManage = site.isOperator && site.isHub;
    const add = mayManage
      ? html`<button class="primary" @click=${addGateway}>Add a gateway</button>`
      : nothing;
    const none = mayManage
      ? 'Add one, and paste the command on a machine that has a Bluetooth adapter.'
      : 'The operator has not given your tenant a gateway.';
    return html`
      ${heading('Gateways', 'The machines whose Bluetooth adapters your pages use.', add)}
      ${site.gateways.length > 0 ? list(mayManage) : empty('gateways', 'No gateways yet', none)}
      ${site.isOperator ? html`<gw-first-steps @addgateway=${addGateway}></gw-first-steps>` : nothing}
    `;
  }
}

customElements.define('gw-gateways', Gateways);

function list(mayManage: boolean): TemplateResult {
  return table({
    label: 'Gateways',
    rows: site.gateways,
    key: ({ name }) => name,
    columns: {
      Gateway: ({ name, local }) => (local ? twoLines('This gateway', site.publicUrl) : name),
      State: ({ online }) => (online ? badge('good', 'Online') : badge('bad', 'Offline')),
      Radio: ({ radio, detail }) =>
        radio ? twoLines(badge(radio === 'ready' ? 'good' : 'warn', RADIO_STATES[radio]), detail) : '–',
      'Slots in use': ({ slots, slotsUsed = 0 }) =>
        slots === undefined
          ? '–'
          : html`<span class="slots"
              ><progress max=${slots} value=${slotsUsed} aria-hidden="true"></progress>${slotsUsed} of
              ${slots}</span
            >`,
      Tenants: site.isOperator && (({ tenants }) => (tenants.length > 0 ? chips(tenants) : 'None')),
    },
    actions:
      mayManage &&
      ((gateway) => [
        rowAction('Edit', gateway.name, () => editGateway(gateway)),
        rowAction('New key', `for ${gateway.name}`, () => replaceKey(gateway)),
        rowAction('Delete', gateway.name, () => deleteGateway(gateway), 'danger'),
      ]),
  });
}

function tenantsField(chosen: string[]): TemplateResult {
  const names = site.tenantNames;
  return group(
    {
      name: 'tenants',
      label: 'Tenants',
      hint:
        names.length > 0
          ? 'Only these can reach the gateway.'
          : 'There are none yet. You can add them later.',
    },
    names.map((name) => tick({ name: 'tenants', value: name, label: name, checked: chosen.includes(name) })),
  );
}

function addGateway(): void {
  formDialog({
    title: 'Add a gateway',
    verb: 'Add',
    body: html`
      ${textField({ name: 'name', label: 'Name', placeholder: 'lab-pi', required: true })}
      ${tenantsField(site.tenantNames.length === 1 ? site.tenantNames : [])}
    `,
    async submit(values) {
      const added = await api<Joinable>('POST', 'gateways', {
        name: values.text('name'),
        tenants: values.all('tenants'),
      });
      return () => showJoinCommand(added);
    },
  });
}

function showJoinCommand({ name, key }: Joinable): void {
  const url = site.publicUrl;
  const isPlain = url.startsWith('http:') && !isLoopback(url);
  site.refreshSoon();
  showDialog(
    `Connect ${name}`,
    html`
      <p>Paste this on the machine that has the adapter. It dials out, so it needs no open port.</p>
      ${copyable('Command', `GATTWAY_HUB_KEY=${key} gattway serve --hub ${url}`)}
      ${notice('plain', 'The key is shown this once.')} ${loopbackWarning(url)}
      ${isPlain ? notice('warn', 'This hub is not on https. A gateway sends its key unencrypted only with --hub-allow-insecure.') : nothing}
    `,
  );
}

function editGateway({ name, tenants }: Gateway): void {
  formDialog({
    title: `Edit ${name}`,
    verb: 'Save',
    body: tenantsField(tenants),
    async submit(values) {
      await api('PATCH', path`gateways/${name}`, { tenants: values.all('tenants') });
      site.refreshSoon();
    },
  });
}

function replaceKey({ name }: Gateway): void {
  confirmThen(
    `Replace the key of ${name}?`,
    'The gateway goes offline until it is started with the new key.',
    'Replace',
    async () => {
      const gateway = await api<Joinable>('POST', path`gateways/${name}/key`);
      return () => showJoinCommand(gateway);
    },
  );
}

function deleteGateway({ name }: Gateway): void {
  confirmThen(
    `Delete ${name}?`,
    'Its key stops working, and its sessions and grants end.',
    'Delete',
    async () => {
      await api('DELETE', path`gateways/${name}`);
      site.refreshSoon();
      toast(`Deleted ${name}`);
    },
  );
}
