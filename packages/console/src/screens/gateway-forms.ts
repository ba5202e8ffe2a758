import { html, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import type { Gateway, JoinableGateway } from '../records.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { group, textField, tick } from '../ui/form.ts';
import { href } from '../ui/route.ts';
import { toast } from '../ui/toast.ts';
import { showJoinCommand } from './join-command.ts';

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

export function addGateway(): void {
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

export function editGateway({ name, tenants }: Gateway): void {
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

export function replaceKey({ name }: Gateway): void {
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

export function deleteGateway({ name }: Gateway): void {
  confirmThen(
    `Delete ${name}?`,
    'Its key stops working, and its sessions and grants end.',
    'Delete',
    async () => {
      await api('DELETE', path`gateways/${name}`);
      await site.reload();
      location.hash = href('gateways');
      toast(`Deleted ${name}`);
    },
  );
}
