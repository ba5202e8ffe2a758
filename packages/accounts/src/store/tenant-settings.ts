import type { DeviceRule, Quotas } from '@gattway/gateway';
import type { TenantRow } from './tables.ts';

export interface TenantSettings {
  devices: 'all' | DeviceRule[];
  exemptions: string[];
  quotas: Quotas;
}

export function settingsOf(row: TenantRow): TenantSettings {
  return {
    devices: JSON.parse(row.devices) as TenantSettings['devices'],
    exemptions: JSON.parse(row.exemptions) as string[],
    quotas: JSON.parse(row.quotas) as Quotas,
  };
}
