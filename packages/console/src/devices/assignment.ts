import { html } from 'lit';
import { api, path } from '../api.ts';
import type { Rule, Tenant } from '../records.ts';
import { ruleText } from '../rules.ts';
import { site } from '../site.ts';
import { confirmThen, formDialog } from '../ui/dialog.ts';
import { group, selectField, tick } from '../ui/form.ts';
import { toast } from '../ui/toast.ts';
import { deviceTitle, type Device } from './device.ts';

/** Reads the rules afresh, so that a change made elsewhere a moment ago is kept. */
async function changeRules(tenant: string, change: (rules: Rule[]) => Rule[]): Promise<void> {
  const { devices } = await api<Tenant>('GET', path`tenants/${tenant}`);
  if (devices !== 'all') await api('PATCH', path`tenants/${tenant}`, { devices: change(devices) });
  await site.reload();
}

export function assign(device: Device, choices: string[]): void {
  const { address, name } = device;
  const by = { name: 'by', type: 'radio' } as const;
  formDialog({
    title: `Assign ${deviceTitle(device)}`,
    verb: 'Assign',
    body: html`
      ${selectField({ name: 'tenant', label: 'Tenant', choices })}
      ${group({ name: 'devices', label: 'Recognise it by' }, [
        tick({ ...by, value: 'address', label: 'Its address', hint: `Only ${address}.`, checked: true }),
        name &&
          tick({
            ...by,
            value: 'name',
            label: 'Its name',
            hint: `Every device named ${name}, also if it changes its address.`,
          }),
      ])}
    `,
    async submit(values) {
      const tenant = values.text('tenant') ?? '';
      await changeRules(tenant, (rules) => [
        ...rules,
        name && values.text('by') === 'name' ? { name } : { address },
      ]);
      toast(`Assigned to ${tenant}`);
    },
  });
}

export function unassign(tenant: string, rule: Rule): void {
  const text = ruleText(rule);
  const consequence = `The tenant loses the rule ${text}, and at once every device that only this rule gave it.`;
  confirmThen(`Unassign from ${tenant}?`, consequence, 'Unassign', () =>
    changeRules(tenant, (rules) => rules.filter((other) => ruleText(other) !== text)),
  );
}
