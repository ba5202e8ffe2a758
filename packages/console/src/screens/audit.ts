import { html, nothing, type TemplateResult } from 'lit';
import { api } from '../api.ts';
import { clientName } from '../people.ts';
import type { AuditEvent } from '../records.ts';
import { site } from '../site.ts';
import { picker } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { count, empty, heading, twoLines } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { table } from '../ui/table.ts';
import { dateAndTime } from '../ui/time.ts';
import { shortUuid, titleOf } from '../values/names.ts';

const PAGE = 50;
const ACTIONS = {
  grant: 'Chose',
  forget: 'Forgot',
  connect: 'Connected',
  disconnect: 'Disconnected',
  write: 'Wrote',
};

function what({ action, attribute, count: times = 1, cause }: AuditEvent): unknown {
  const title = attribute || times > 1 ? `${ACTIONS[action]} ${count(times, 'time')}` : ACTIONS[action];
  if (cause) return twoLines(title, cause);
  return attribute ? twoLines(title, titleOf(attribute) ?? shortUuid(attribute)) : title;
}

class Audit extends Screen {
  #tenant = '';
  /** The id of the last event of each page before this one. */
  #pages: string[] = [];
  readonly #events = new Resource(this, () => {
    const query = Object.entries({
      limit: String(PAGE),
      tenant: this.#tenant,
      before: this.#pages.at(-1) ?? '',
    });
    return api<AuditEvent[]>('GET', `audit?${new URLSearchParams(query.filter(([, value]) => value))}`);
  });

  override render(): unknown {
    const pickTenant = (name: string): void => {
      this.#tenant = name;
      this.#turnTo([]);
    };
    const actions = html`
      ${site.isOperator ? picker('Tenant', [['', 'All'], ...site.tenantNames], this.#tenant, pickTenant) : nothing}
      <button @click=${() => this.#turnTo([])}>Refresh</button>
    `;
    return html`
      ${heading(undefined, 'Who chose, connected to or wrote to which device. Values are not recorded.', actions)}
      ${this.#events.view((events) => html`${this.#list(events)}${this.#pager(events)}`)}
    `;
  }

  #list(rows: AuditEvent[]): TemplateResult {
    if (rows.length === 0) {
      return empty(
        'access',
        this.#pages.length > 0 ? 'Nothing older' : 'Nothing yet',
        'Events appear when a page chooses a device.',
      );
    }
    return table({
      label: 'Audit log',
      rows,
      key: ({ id }) => id,
      columns: {
        When: ({ at }) => html`<time datetime=${at}>${dateAndTime(at, 'medium')}</time>`,
        Who: (event) => twoLines(clientName(event), event.subject),
        Tenant: site.isOperator && (({ tenant }) => tenant),
        Gateway: site.isHub && (({ gateway }) => gateway),
        What: what,
        Device: ({ deviceName, address }) => twoLines(deviceName ?? 'Unnamed', html`<code>${address}</code>`),
      },
    });
  }

  #pager(events: AuditEvent[]): unknown {
    const last = events[PAGE - 1]?.id;
    if (!last && this.#pages.length === 0) return nothing;
    return html`<div class="actions">
      <button ?disabled=${this.#pages.length === 0} @click=${() => this.#turnTo(this.#pages.slice(0, -1))}>
        Newer
      </button>
      <button ?disabled=${!last} @click=${() => this.#turnTo([...this.#pages, last ?? ''])}>Older</button>
    </div>`;
  }

  #turnTo(pages: string[]): void {
    this.#pages = pages;
    void this.#events.reload();
  }
}

customElements.define('gw-audit', Audit);
