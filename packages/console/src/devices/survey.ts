import { api, path } from '../api.ts';
import type { Bond, Gateway, Label, Link, Pin, Sighting } from '../records.ts';
import { site } from '../site.ts';
import { extend } from '../ui/plot.ts';
import { viewersOf, type Device } from './device.ts';

/** A device is listed for a while after it falls silent, and that time is not plotted. */
const FRESH_MS = 3000;

function byAddress<Entry extends { address: string }>(entries: Entry[]): Map<string, Entry> {
  return new Map(entries.map((entry) => [entry.address, entry]));
}

/** Looks again, and carries on the signal plots of `earlier`. */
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
  const tenants = site.tenants.filter(({ name }) => gateway.tenants.includes(name));
  return [...addresses].map((address): Device => {
    const [heard, link, known] = [air.get(address), links.get(address), before.get(address)];
    const advertised = heard ?? link?.advertisement ?? known?.advertised;
    const rssi = heard && (heard.ageMs < FRESH_MS || !known?.isOnAir) ? heard.rssi : undefined;
    const label = labels.get(address) ?? labels.get(bonds.get(address)?.firstAddress ?? address);
    const device = {
      address,
      name: advertised?.name ?? link?.name ?? bonds.get(address)?.name,
      label: label?.label,
      labelAddress: label?.address,
      isOnAir: !!heard,
      advertised,
      link,
      bond: bonds.get(address),
      signal: extend(known?.signal ?? [], rssi ?? NaN),
      signals: heard?.signals ?? link?.signals ?? [],
      pinnedTo: pins.get(address)?.radio,
    };
    return { ...device, viewers: viewersOf(device, tenants) };
  });
}
