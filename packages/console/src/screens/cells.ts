// Table cells that the screens of activity share.
import { html, type TemplateResult } from 'lit';
import { clientName, personName } from '../people.ts';
import type { Client, NamedDevice } from '../records.ts';
import { twoLines } from '../ui/pieces.ts';
import { dateAndTime } from '../ui/time.ts';

/** Without a subject, the token is all that is known of whoever it was. */
export function clientTitle({ subject, tokenLabel }: Client): string {
  return subject === undefined ? (tokenLabel ?? 'Anonymous') : personName(subject);
}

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

export function exactTime({ at }: { at: string }): TemplateResult {
  return html`<time class="muted exact" datetime=${at}>${dateAndTime(at, 'medium')}</time>`;
}
