import { nothing, type TemplateResult } from 'lit';
import { site } from '../site.ts';
import { selectField } from './form.ts';
import { chosenTenant } from './tenant-choice.ts';

/** Only the operator has a choice. Anyone else's tenant goes without saying. */
export function tenantField(): TemplateResult | typeof nothing {
  return site.isOperator
    ? selectField({ name: 'tenant', label: 'Tenant', choices: site.tenantNames, value: chosenTenant() })
    : nothing;
}
