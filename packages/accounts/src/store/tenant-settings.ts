import type { DeviceRule, Quotas } from '@gattway/gateway';
import type { TenantRow } from './tables.ts';

export interface TenantSettings {
  devices: 'all' | DeviceRule[];
  exemptions: string[];
  quotas: Quotas;
}

const REMEMBERED_TENANTS = 256;
/** By tenant, the least recently used first. */
const parsedRules = new Map<string, { text: string; devices: TenantSettings['devices'] }>();

/**
 * For claims, which nobody changes. The same rules are the same list, so a thousand sessions neither hold nor
 * compare a thousand copies.
 */
export function sharedSettingsOf(row: TenantRow): TenantSettings {
  const known = parsedRules.get(row.id);
  const rules = known?.text === row.devices ? known : { text: row.devices, devices: settingsOf(row).devices };
  parsedRules.delete(row.id);
  parsedRules.set(row.id, rules);
  const [oldest = ''] = parsedRules.keys();
  if (parsedRules.size > REMEMBERED_TENANTS) parsedRules.delete(oldest);
  return { ...settingsOf({ ...row, devices: '[]' }), devices: rules.devices };
}

export function settingsOf(row: TenantRow): TenantSettings {
  return {
    devices: JSON.parse(row.devices) as TenantSettings['devices'],
    exemptions: JSON.parse(row.exemptions) as string[],
    quotas: JSON.parse(row.quotas) as Quotas,
  };
}
