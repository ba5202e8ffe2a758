import { html, type TemplateResult } from 'lit';
import { personName, userName } from '../people.ts';
import type { Change, Rule } from '../records.ts';
import { ruleText } from '../rules.ts';
import { site } from '../site.ts';
import { Screen } from '../ui/part.ts';
import { count, foldLong, heading, twoLines } from '../ui/pieces.ts';
import { table } from '../ui/table.ts';
import { serviceText } from '../values/names.ts';
import { exactTime } from './cells.ts';
import { Listing, type CsvColumns } from './listing.ts';

const ACTIONS: Record<string, string> = {
  'tenant.create': 'Created a tenant',
  'tenant.update': 'Edited a tenant',
  'tenant.suspend': 'Suspended a tenant',
  'tenant.resume': 'Resumed a tenant',
  'tenant.delete': 'Deleted a tenant',
  'key.create': 'Created a key',
  'key.rotate': 'Rotated a key',
  'key.delete': 'Deleted a key',
  'token.revoke': 'Revoked a token',
  'subject.revoke': "Revoked a user's tokens",
  'grant.delete': 'Revoked a grant',
  'gateway.create': 'Added a gateway',
  'gateway.update': 'Edited a gateway',
  'gateway.replaceKey': "Replaced a gateway's key",
  'gateway.delete': 'Deleted a gateway',
  'satellite.add': 'Added a satellite',
  'satellite.delete': 'Deleted a satellite',
  'device.pin': 'Pinned a device',
  'device.unpin': 'Unpinned a device',
  'device.release': 'Released a device',
  'member.invite': 'Invited a member',
  'member.update': 'Edited a member',
  'member.link': 'Made a sign-in URL',
  'member.remove': 'Removed a member',
  'label.set': 'Labelled a device',
  'label.delete': 'Removed a label',
  'app.create': 'Added an app',
  'app.update': 'Edited an app',
  'app.delete': 'Deleted an app',
  'bond.delete': 'Removed a bond',
  'session.end': 'Ended a session',
};

const CSV: CsvColumns<Change> = {
  Time: ({ at }) => at,
  By: ({ by }) => by,
  Action: ({ action }) => action,
  Tenant: ({ tenant }) => tenant,
  Target: ({ target }) => target,
  Label: ({ label }) => label,
  Detail: ({ detail }) => detail && JSON.stringify(detail),
};

function actor({ by }: Change): unknown {
  if (by.startsWith('key:')) return twoLines('A key', html`<code>${by.slice('key:'.length)}</code>`);
  if (by === 'local') return 'The command line';
  return by === 'hub' ? 'The hub' : html`<bdi>${personName(by)}</bdi>`;
}

function valueText(name: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((each) => valueText(name, each)).join(', ') || 'none';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'object') return ruleText(value as Rule);
  const text = `${value as string | number}`;
  if (name === 'services') return serviceText(text);
  if (name === 'subject') return personName(text);
  return name === 'user' ? userName(text) : text;
}

/** Such as "read only: yes". A group, such as the quotas, gives one line for each member. */
function detailLines(detail: object): unknown[] {
  return Object.entries(detail).flatMap(([name, value]: [string, unknown]) => {
    if (value === null || value === '') return [];
    if (typeof value === 'object' && !Array.isArray(value)) return detailLines(value);
    const term = name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
    const line = html`<small>${term}: ${valueText(name, value)}</small>`;
    return Array.isArray(value) ? foldLong(value, `${term}: ${count(value.length, 'item')}`, line) : line;
  });
}

function list(rows: Change[]): TemplateResult {
  return table({
    label: 'Changes',
    rows,
    key: ({ id }) => id,
    columns: {
      What: ({ action, target, label }) =>
        twoLines(ACTIONS[action] ?? action, html`<bdi>${label ?? target}</bdi>`),
      Who: actor,
      Details: ({ detail = {} }) => {
        const lines = detailLines(detail);
        return lines.length > 0 ? html`<span class="two-lines">${lines}</span>` : '–';
      },
      Tenant: site.isOperator && (({ tenant }) => tenant ?? '–'),
      When: exactTime,
    },
  });
}

class Changes extends Screen {
  readonly #changes = new Listing<Change>(this, {
    route: 'audit/changes',
    noun: 'change',
    filters: { since: '' },
    cursorOf: ({ id }) => id,
  });

  override render(): unknown {
    const changes = this.#changes;
    const actions = changes.refreshAndExport('changes', CSV);
    return html`
      ${heading('Changes', 'What administrators have changed, in the console, by command or through the API.', actions)}
      ${changes.toolbar('Search by person, name or id', changes.periodMenu())}
      ${changes.view(list, { icon: 'activity', title: 'No changes lately', text: 'Changes are kept for as long as the audit log.' })}
    `;
  }
}

customElements.define('gw-changes', Changes);
