// Table cells that the screens of activity share.
import { html, type TemplateResult } from 'lit';
import { clientName, clientTitle } from '../people.ts';
import type { Client, NamedDevice } from '../records.ts';
import { site } from '../site.ts';
import { twoLines } from '../ui/pieces.ts';
import type { Table } from '../ui/table.ts';

export function who(client: Client): TemplateResult {
  return twoLines(clientTitle(client), clientName(client));
}

export function deviceTitle({ label, deviceName, address }: NamedDevice): string {
  return label ?? deviceName ?? address;
}

export function device(named: NamedDevice, title: unknown = deviceTitle(named)): TemplateResult {
  const isNamed = deviceTitle(named) !== named.address;
  return twoLines(title, isNamed ? html`<code>${named.address}</code>` : undefined);
}

/** Whose it is and where, as far as that is not always the same. */
export function placeColumns(): Table<Pick<Client, 'tenant' | 'gateway'>>['columns'] {
  if (!site.isOperator) return { Gateway: site.isHub && (({ gateway }) => gateway ?? '–') };
  return {
    Tenant: ({ tenant, gateway }) => twoLines(tenant, site.isHub && gateway ? `on ${gateway}` : undefined),
  };
}

export function exactTime({ at }: { at: string }): TemplateResult {
  const time = new Date(at);
  return html`<time class="muted exact" datetime=${at}
    ><span>${time.toLocaleTimeString()}</span>
    <span>${time.toLocaleDateString(undefined, { dateStyle: 'medium' })}</span></time
  >`;
}
