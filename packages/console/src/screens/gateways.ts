import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import { gatewayRadios } from '../radios/gateway-radios.ts';
import { radioState, slotsInUse } from '../radios/pieces.ts';
import type { Gateway, JoinableGateway } from '../records.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { group, textField, tick } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, chips, empty, heading, twoLines } from '../ui/pieces.ts';
import { rowAction, table } from '../ui/table.ts';
import { when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import './first-steps.ts';
import { showJoinCommand } from './join-command.ts';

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
      ${site.gateways.filter(hasRadiosToShow).map(gatewayRadios)}
      ${site.isOperator ? html`<gw-first-steps @addgateway=${addGateway}></gw-first-steps>` : nothing}
    `;
  }
}

customElements.define('gw-gateways', Gateways);

/** On a hub, its row says all there is of a gateway with one radio of its own. */
function hasRadiosToShow({ local, radios = [] }: Gateway): boolean {
  return local || radios.length > 1 || radios.some(({ satellite }) => satellite);
}

function list(mayManage: boolean): TemplateResult {
  return table({
    label: 'Gateways',
    rows: site.gateways,
    key: ({ name }) => name,
    columns: {
      Gateway: ({ name, local }) => (local ? twoLines('This gateway', site.publicUrl) : name),
      State: stateOf,
      Version: ({ version }) => version ?? '–',
      Radio: ({ radio, detail }) => (radio ? radioState(radio, detail) : '–'),
      'Slots in use': slotsInUse,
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

function stateOf({ state, lastSeenAt }: Gateway): TemplateResult {
  if (state === 'online') return badge('good', 'Online');
  if (!lastSeenAt) return badge('plain', 'Never joined');
  const absence = state === 'lost' ? badge('bad', 'Lost') : badge('warn', 'Unknown');
  return twoLines(absence, html`Last seen ${when(lastSeenAt)}`);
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
      const added = await api<JoinableGateway>('POST', 'gateways', {
        name: values.text('name'),
        tenants: values.all('tenants'),
      });
      await site.reload();
      return () => showJoinCommand(added);
    },
  });
}

function editGateway({ name, tenants }: Gateway): void {
  formDialog({
    title: `Edit ${name}`,
    verb: 'Save',
    body: tenantsField(tenants),
    async submit(values) {
      await api('PATCH', path`gateways/${name}`, { tenants: values.all('tenants') });
      await site.reload();
    },
  });
}

function replaceKey({ name }: Gateway): void {
  confirmThen(
    `Replace the key of ${name}?`,
    'The gateway goes offline until it is started with the new key.',
    'Replace',
    async () => {
      const gateway = await api<JoinableGateway>('POST', path`gateways/${name}/key`);
      await site.reload();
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
      await site.reload();
      toast(`Deleted ${name}`);
    },
  );
}
