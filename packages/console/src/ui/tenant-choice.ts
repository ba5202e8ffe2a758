import { nothing, type TemplateResult } from 'lit';
import { site } from '../site.ts';
import { picker, type Option } from './form.ts';
import { Preference } from './preference.ts';

const ALL = '';

export const preferredTenant = new Preference('tenant');

/** The tenant for a screen that needs exactly one. */
export function chosenTenant(): string | undefined {
  return preferredTenant.among(site.tenantNames) ?? site.tenantNames[0];
}

/** The tenant to which the operator has narrowed the lists, or undefined for all. */
export function tenantFilter(): string | undefined {
  if (!hasChoice()) return undefined;
  return preferredTenant.among([ALL, ...site.tenantNames]) || undefined;
}

export function tenantPicker(changed: () => void, shown = chosenTenant()): TemplateResult | typeof nothing {
  return site.isOperator ? menu(site.tenantNames, shown, changed) : nothing;
}

export function tenantFilterPicker(changed: () => void): TemplateResult | typeof nothing {
  return hasChoice() ? menu([[ALL, 'All'], ...site.tenantNames], tenantFilter() ?? ALL, changed) : nothing;
}

function hasChoice(): boolean {
  return site.tenantNames.length > 1;
}

function menu(choices: Option[], chosen: string | undefined, changed: () => void): TemplateResult {
  return picker('Tenant', choices, chosen, (name) => {
    preferredTenant.pick(name);
    changed();
  });
}
