import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import { clientTitle } from '../people.ts';
import type { Session } from '../records.ts';
import { site } from '../site.ts';
import { formDialog } from '../ui/dialog.ts';
import { tick } from '../ui/form.ts';
import { Screen } from '../ui/part.ts';
import { badge, empty, heading } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction, table } from '../ui/table.ts';
import { tenantFilter, tenantFilterPicker } from '../ui/tenant-choice.ts';
import { when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import { device, placeColumns, who } from './cells.ts';

const REFRESH_MS = 3000;
const SHOWN = 200;

function loadSessions(): Promise<Session[]> {
  const tenant = tenantFilter();
  return api<Session[]>('GET', tenant ? path`sessions?tenant=${tenant}` : 'sessions');
}

function devices({ addresses, labels }: Session): unknown {
  if (addresses.length === 0) return 'None';
  return html`<span class="session-devices"
    >${addresses.map((address) => device({ address, label: labels?.[address] }))}</span
  >`;
}

class Sessions extends Screen {
  readonly #sessions = new Resource(this, loadSessions, REFRESH_MS);

  override render(): unknown {
    return html`
      ${heading(
        'Sessions',
        'The pages and programs that are connected now.',
        tenantFilterPicker(() => this.#sessions.restart()),
      )}
      ${this.#sessions.view((sessions) =>
        sessions.length > 0
          ? this.#list(sessions)
          : empty('activity', 'Nobody is connected', 'A session starts when a page first uses Bluetooth.'),
      )}
    `;
  }

  #list(sessions: Session[]): TemplateResult {
    const list = table({
      label: 'Sessions',
      rows: sessions.toSorted((a, b) => b.startedAt.localeCompare(a.startedAt)).slice(0, SHOWN),
      key: ({ id }) => id,
      columns: {
        Who: who,
        Devices: devices,
        ...placeColumns(),
        State: ({ attached }) => (attached ? badge('good', 'Connected') : badge('warn', 'Awaiting resume')),
        Started: ({ startedAt }) => when(startedAt),
      },
      actions: (session) =>
        rowAction('End', `the session of ${clientTitle(session)}`, () => this.#end(session), 'danger'),
    });
    return html`${list}${sessions.length > SHOWN ? html`<p class="muted">These are the newest ${SHOWN} of ${sessions.length}.</p>` : nothing}`;
  }

  #end({ id, tenant, tokenId }: Session): void {
    const revoke = tick({
      name: 'revoke',
      label: 'Revoke its token too',
      hint: 'This ends every session that uses the token.',
    });
    formDialog({
      title: 'End this session?',
      verb: 'End session',
      isDestructive: true,
      body: html`
        <p>Its devices are disconnected. While its token is valid, the page can start another.</p>
        ${site.hasTenant(tenant) ? revoke : nothing}
      `,
      submit: async (values) => {
        if (values.flag('revoke')) await api('POST', 'tokens/revoke', { tenant, token: tokenId });
        else await api('DELETE', path`sessions/${id}`);
        await this.#sessions.reload();
        toast('Ended the session');
      },
    });
  }
}

customElements.define('gw-sessions', Sessions);
