// The fields that say what a token or an app may reach.
import { html, type TemplateResult } from 'lit';
import type { Scope } from '../records.ts';
import { serviceText } from '../values/names.ts';
import { textField, tick, type Values } from './form.ts';
import { readRules, rulesField } from './rules-input.ts';

export function scopeFields({ devices, services, readOnly, scan }: Scope = {}): TemplateResult {
  return html`
    ${rulesField("All of the tenant's devices", devices)}
    ${textField({
      name: 'services',
      label: 'Services',
      value: services?.map(serviceText).join(', '),
      placeholder: 'Any',
      hint: 'Names or UUIDs, such as heart_rate, 180F.',
    })}
    ${tick({ name: 'readOnly', label: 'Read-only', hint: 'Forbids writes.', checked: readOnly })}
    ${tick({ name: 'scan', label: 'May scan', hint: 'Hears advertisements without a chooser.', checked: scan })}
  `;
}

export function readScope(values: Values): object {
  const devices = readRules(values);
  if (devices?.length === 0)
    throw new Error("devices: Fill in a rule, or choose all of the tenant's devices.");
  return {
    devices,
    services: values.list('services'),
    readOnly: values.flag('readOnly'),
    scan: values.flag('scan'),
  };
}
