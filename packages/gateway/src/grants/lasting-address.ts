import type { BondRing, DeviceAddress } from '@gattway/radio/interface';
import type { Grant } from '../ports.ts';

/**
 * What a device's id and its stored grants go by. Bonding reveals the identity behind a private address, and this
 * stays as it was, so that neither has to change then.
 */
export function lastingAddress({ address, firstAddress }: DeviceAddress): string {
  return firstAddress ?? address;
}

/** The grant as it is stored. */
export function underLastingAddress(grant: Grant): Grant {
  const { firstAddress, ...device } = grant.device;
  return firstAddress
    ? { ...grant, device: { ...device, address: firstAddress, addressType: 'random' } }
    : grant;
}

/** The grant as it is used: with its device's identity, for as long as a bond tells that. */
export function underIdentity(grant: Grant, ring: BondRing | undefined): Grant {
  const identity = ring?.byFirstAddress(lastingAddress(grant.device));
  if (!identity) return underLastingAddress(grant);
  if (identity.address === grant.device.address) return grant;
  return { ...grant, device: { ...grant.device, ...identity } };
}
