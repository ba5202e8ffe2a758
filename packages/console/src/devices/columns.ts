import { html, nothing } from 'lit';
import type { Gateway } from '../records.ts';
import { icon } from '../ui/icons.ts';
import { badge, twoLines } from '../ui/pieces.ts';
import { signalMeter } from '../ui/signal.ts';
import { deviceTitle, type Device } from './device.ts';
import { explorerLink } from './explorer-link.ts';
import { companiesOf, radioOf, rssiOf, servicesOf, serviceTitle, type Sort } from './view.ts';

export interface Column {
  id: Sort;
  title: string;
  cell: (device: Device) => unknown;
}

function list(words: (string | undefined)[]): unknown {
  const text = words.join(', ');
  return text ? html`<bdi title=${text}>${text}</bdi>` : nothing;
}

function nameCell(device: Device): unknown {
  const { address, label, name, bond } = device;
  // A label tells a device from its neighbours, so its address can wait for the details.
  const facts = [label && name ? name : address, ...companiesOf(device), bond && 'bonded'];
  return twoLines(deviceTitle(device), facts.filter(Boolean).join(' · '));
}

function signalCell(device: Device): unknown {
  if (device.link) return nothing;
  const rssi = rssiOf(device);
  return rssi === undefined ? badge('plain', device.isOnAir ? 'Heard' : 'Not heard') : signalMeter(rssi);
}

const COLUMNS: Column[] = [
  { id: 'name', title: 'Device', cell: nameCell },
  { id: 'signal', title: 'Signal', cell: signalCell },
  { id: 'service', title: 'Services', cell: (device) => list(servicesOf(device).map(serviceTitle)) },
  { id: 'tenant', title: 'Tenants', cell: ({ viewers }) => list(viewers.map(({ tenant }) => tenant)) },
  {
    id: 'holder',
    title: 'Holder',
    cell: ({ link }) => (link ? badge('good', `Held by ${link.tenant}`) : nothing),
  },
  { id: 'radio', title: 'Radio', cell: (device) => list([radioOf(device)]) },
];

export function hasSeveralRadios({ radios = [] }: Gateway): boolean {
  return radios.length > 1;
}

export function columnsOf(gateway: Gateway): Column[] {
  return COLUMNS.filter(({ id }) => id !== 'radio' || hasSeveralRadios(gateway));
}

export function exploreCell(device: Device, gateway: Gateway): unknown {
  const link = explorerLink(device, gateway);
  if (!link) return nothing;
  const name = `Explore ${deviceTitle(device)} as ${link.tenant}`;
  return html`<a href=${link.url} tabindex="-1" aria-label=${name} title=${name}
    >${icon('explorer')}<span>Explore</span></a
  >`;
}
