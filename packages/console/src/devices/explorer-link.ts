import type { Gateway } from '../records.ts';
import { site } from '../site.ts';
import { href } from '../ui/route.ts';
import type { Device } from './device.ts';

/** Opens a device in the explorer as a tenant that could connect to it now, if there is one. */
export function explorerLink(device: Device, gateway: Gateway): { url: string; tenant: string } | undefined {
  const { address, advertised, isOnAir, link, bond, viewers } = device;
  if (!link && !(isOnAir && advertised?.connectable)) return undefined;
  const usable = viewers
    .map(({ tenant }) => tenant)
    .filter((tenant) => site.tenants.some(({ name, suspendedAt }) => name === tenant && !suspendedAt));
  const owner = usable.find((name) => name === (link ?? bond)?.tenant);
  const tenant = link ? owner : (owner ?? usable[0]);
  if (!tenant) return undefined;
  const params = { gateway: gateway.local ? undefined : gateway.name, tenant, device: address };
  return { url: href('explorer', params), tenant };
}
