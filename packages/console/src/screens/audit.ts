import { html, type TemplateResult } from 'lit';
import type { AuditEvent } from '../records.ts';
import { Screen } from '../ui/part.ts';
import { count, heading, twoLines } from '../ui/pieces.ts';
import { table } from '../ui/table.ts';
import { shortUuid, titleOf } from '../values/names.ts';
import { device, exactTime, placeColumns, who } from './cells.ts';
import { Listing, type CsvColumns } from './listing.ts';

const ACTIONS = {
  grant: 'Chose',
  forget: 'Forgot',
  connect: 'Connected',
  disconnect: 'Disconnected',
  write: 'Wrote',
};

const CSV: CsvColumns<AuditEvent> = {
  Time: ({ at }) => at,
  Tenant: ({ tenant }) => tenant,
  Gateway: ({ gateway }) => gateway,
  Subject: ({ subject }) => subject,
  Origin: ({ origin }) => origin,
  Action: ({ action }) => action,
  Label: ({ label }) => label,
  'Device name': ({ deviceName }) => deviceName,
  Address: ({ address }) => address,
  Attribute: ({ attribute }) => attribute,
  Count: ({ count }) => count,
  Cause: ({ cause }) => cause,
  'Token label': ({ tokenLabel }) => tokenLabel,
  'Token id': ({ tokenId }) => tokenId,
  Session: ({ session }) => session,
};

function what({ action, attribute, count: times = 1, cause }: AuditEvent): unknown {
  const title = attribute || times > 1 ? `${ACTIONS[action]} ${count(times, 'time')}` : ACTIONS[action];
  if (cause) return twoLines(title, cause);
  return attribute ? twoLines(title, titleOf(attribute) ?? shortUuid(attribute)) : title;
}

function list(rows: AuditEvent[]): TemplateResult {
  return table({
    label: 'Audit log',
    rows,
    key: ({ id }) => id,
    columns: {
      Who: who,
      What: what,
      Device: (event) => device(event),
      ...placeColumns(),
      When: exactTime,
    },
  });
}

class Audit extends Screen {
  readonly #events = new Listing<AuditEvent>(this, {
    route: 'audit',
    noun: 'event',
    filters: { action: '', since: '' },
    cursorOf: ({ id }) => id,
  });

  override render(): unknown {
    const events = this.#events;
    const actions = events.refreshAndExport('audit', CSV);
    return html`
      ${heading('Audit log', 'Who chose, connected to or wrote to which device. Values are not recorded.', actions)}
      ${events.toolbar(
        'Search by person, site or device',
        events.menu('What', 'action', [['', 'Anything'], ...Object.entries(ACTIONS)]),
        events.periodMenu(),
      )}
      ${events.view(list, { icon: 'activity', title: 'Nothing yet', text: 'Events appear when a page chooses a device.' })}
    `;
  }
}

customElements.define('gw-audit', Audit);
