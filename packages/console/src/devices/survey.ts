import { api, path } from '../api.ts';
import type { Bond, Gateway, Label, Link, Pin, Sighting, Signal } from '../records.ts';
import { extend } from '../ui/plot.ts';

/** A device that is advertising, is held, is bonded, is pinned or has a label. */
export interface Device {
  address: string;
  name?: string;
  label?: string;
  /** What the label was given to, which may be the address that the device had before it bonded. */
  labelAddress?: string;
  isOnAir: boolean;
  /** Its last advertisement. Most devices stop sending them while they are connected. */
  sighting?: Sighting;
  link?: Link;
  bond?: Bond;
  /** Signal strengths in dBm, oldest first. */
  signal: number[];
  /** What each radio hears of it now. */
  signals: Signal[];
  pinnedTo?: string;
}

/** A signal wanders by a few dB, which a tighter scale would show as a storm. */
export const SIGNAL_SPAN = 20;
/** A device is listed for a while after it falls silent, and that time is not plotted. */
const FRESH_MS = 3000;

export function deviceTitle({ label, name }: Device): string {
  return label ?? name ?? 'Unnamed';
}

function byAddress<Entry extends { address: string }>(entries: Entry[]): Map<string, Entry> {
  return new Map(entries.map((entry) => [entry.address, entry]));
}

/** Looks again, and carries on the signal plots of `earlier`. The order does not follow the signal, so rows stay put. */
export async function survey(gateway: Gateway, earlier: Device[] = []): Promise<Device[]> {
  const showsBonds = gateway.keepsBonds && gateway.radio === 'ready';
  const [air, links, labels, bonds, pins] = await Promise.all([
    api<Sighting[]>('GET', path`gateways/${gateway.name}/air`).then(byAddress),
    api<Link[]>('GET', path`gateways/${gateway.name}/links`).then(byAddress),
    api<Label[]>('GET', 'labels').then(byAddress),
    showsBonds
      ? api<Bond[]>('GET', path`bonds?gateway=${gateway.name}`).then(byAddress)
      : new Map<string, Bond>(),
    gateway.radios
      ? api<Pin[]>('GET', path`gateways/${gateway.name}/pins`).then(byAddress)
      : new Map<string, Pin>(),
  ]);
  const before = byAddress(earlier);
  const addresses = new Set([air, links, labels, bonds, pins].flatMap((entries) => [...entries.keys()]));
  for (const { firstAddress } of bonds.values()) if (firstAddress) addresses.delete(firstAddress);
  const devices = [...addresses].map((address): Device => {
    const [heard, link, known] = [air.get(address), links.get(address), before.get(address)];
    const sighting = heard ?? known?.sighting;
    const rssi = heard && (heard.ageMs < FRESH_MS || !known) ? heard.rssi : undefined;
    const signal = extend(known?.signal ?? [], rssi ?? NaN);
    const label = labels.get(address) ?? labels.get(bonds.get(address)?.firstAddress ?? address);
    return {
      address,
      name: sighting?.name ?? link?.name ?? bonds.get(address)?.name,
      label: label?.label,
      labelAddress: label?.address,
      isOnAir: !!heard,
      sighting,
      link,
      bond: bonds.get(address),
      signal,
      signals: heard?.signals ?? link?.signals ?? [],
      pinnedTo: pins.get(address)?.radio,
    };
  });
  const rank = ({ isOnAir, link, label, name }: Device): number =>
    isOnAir || link ? Number(!label && !name) : 2;
  return devices.sort(
    (a, b) =>
      rank(a) - rank(b) || deviceTitle(a).localeCompare(deviceTitle(b)) || a.address.localeCompare(b.address),
  );
}
