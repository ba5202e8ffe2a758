import type { Advertised, Bond, Link, Rule, Signal, Tenant } from '../records.ts';
import { matches } from '../rules.ts';

/** A device that is advertising, is held, is bonded, is pinned or has a label. */
export interface Device {
  address: string;
  name?: string;
  label?: string;
  /** What the label was given to, which may be the address that the device had before it bonded. */
  labelAddress?: string;
  isOnAir: boolean;
  /** Its last advertisement. Most devices stop sending them while they are connected. */
  advertised?: Advertised;
  link?: Link;
  bond?: Bond;
  /** Signal strengths in dBm, oldest first. */
  signal: number[];
  /** What each radio hears of it now. */
  signals: Signal[];
  pinnedTo?: string;
  viewers: Viewer[];
}

/** A tenant that can see a device, and why. */
export interface Viewer {
  tenant: string;
  /** `holding`: its rules are on a hub, or the gateway is too old to tell what a held device advertised. */
  by: Rule | 'all' | 'holding';
}

/** A signal wanders by a few dB, which a tighter scale would show as a storm. */
export const SIGNAL_SPAN = 20;

export function deviceTitle({ label, name }: Device): string {
  return label ?? name ?? 'Unnamed';
}

/** Whoever holds the device is always among them. */
export function viewersOf(device: Omit<Device, 'viewers'>, tenants: Tenant[]): Viewer[] {
  const { address, name, advertised, bond, link } = device;
  const identity = { ...advertised, address, name };
  const first = bond?.firstAddress ? { address: bond.firstAddress } : undefined;
  const viewers = tenants.flatMap(({ name: tenant, devices }): Viewer[] => {
    const by =
      devices === 'all'
        ? devices
        : devices.find((rule) => matches(rule, identity) || (first && matches(rule, first)));
    return by ? [{ tenant, by }] : [];
  });
  const isListed = !link || viewers.some(({ tenant }) => tenant === link.tenant);
  return isListed ? viewers : [...viewers, { tenant: link.tenant, by: 'holding' }];
}
