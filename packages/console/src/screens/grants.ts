import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import { clientName, userName } from '../people.ts';
import type { Grant } from '../records.ts';
import { confirmThen } from '../ui/dialog.ts';
import { icon } from '../ui/icons.ts';
import { Screen } from '../ui/part.ts';
import { count, foldLong, heading, twoLines } from '../ui/pieces.ts';
import { param } from '../ui/route.ts';
import { rowAction, table } from '../ui/table.ts';
import { when } from '../ui/time.ts';
import { toast } from '../ui/toast.ts';
import { serviceText } from '../values/names.ts';
import { device, deviceTitle, placeColumns } from './cells.ts';
import { Listing } from './listing.ts';

/** What a click in a row can narrow the list by. */
const FACETS = { user: 'User', origin: 'Site', address: 'Device' };
type Facet = keyof typeof FACETS;

function servicesText({ services }: Grant): unknown {
  if (!services) return html`<small>All</small>`;
  const names = services.map(serviceText).join(', ') || 'None';
  return foldLong(services, count(services.length, 'service'), html`<small>${names}</small>`);
}

class Grants extends Screen {
  readonly #grants = new Listing<Grant>(this, {
    route: 'grants',
    noun: 'grant',
    filters: { user: '', origin: '', address: '' },
    cursorOf: ({ grantedAt, id }) => `${grantedAt},${id}`,
  });

  override render(): unknown {
    const text =
      'The devices that users have chosen for a site. Press a user, site or device to see only its grants.';
    const none = 'A grant is made when someone picks a device in the chooser.';
    return html`
      ${heading('Grants', text)}
      ${this.#grants.toolbar('Search by user, site or device', ...Object.keys(FACETS).map((facet) => this.#chosen(facet as Facet)))}
      ${this.#grants.view((rows) => this.#list(rows), { icon: 'access', title: 'No grants yet', text: none })}
    `;
  }

  #chosen(facet: Facet): unknown {
    const value = param(facet);
    if (!value) return nothing;
    return html`<button class="facet" @click=${() => this.#grants.narrow({ [facet]: '' })}>
      <span class="unseen">Remove the filter </span>
      <bdi>${FACETS[facet]}: ${facet === 'user' ? userName(value) : value}</bdi>${icon('close')}
    </button>`;
  }

  #list(rows: Grant[]): TemplateResult {
    const only = (grant: Grant, facet: Facet, text: string): unknown =>
      grant[facet]
        ? html`<button class="cell" @click=${() => this.#grants.narrow({ [facet]: grant[facet] })}>
            ${text}
          </button>`
        : text;
    return table({
      label: 'Grants',
      rows,
      key: ({ id }) => id,
      columns: {
        Who: (grant) =>
          twoLines(only(grant, 'user', userName(grant.user)), only(grant, 'origin', clientName(grant))),
        Device: (grant) => device(grant, only(grant, 'address', deviceTitle(grant))),
        Services: servicesText,
        ...placeColumns(),
        Chosen: ({ grantedAt }) => when(grantedAt),
      },
      actions: (grant) =>
        rowAction(
          'Revoke',
          `${deviceTitle(grant)} for ${userName(grant.user)}`,
          () => this.#revoke(grant),
          'danger',
        ),
    });
  }

  #revoke(grant: Grant): void {
    const where = grant.origin ? ` on ${grant.origin}` : '';
    confirmThen(
      'Revoke this grant?',
      `${userName(grant.user)} loses ${deviceTitle(grant)}${where} at once. While their token is valid, they can choose it again.`,
      'Revoke',
      async () => {
        await api('DELETE', path`grants/${grant.id}`);
        await this.#grants.reload();
        toast('Revoked the grant');
      },
    );
  }
}

customElements.define('gw-grants', Grants);
