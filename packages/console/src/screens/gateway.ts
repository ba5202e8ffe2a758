import { html, nothing, type TemplateResult } from 'lit';
import '../radios/gateway-radios.ts';
import { gatewayState, radioState, slotsInUse } from '../radios/pieces.ts';
import type { Gateway } from '../records.ts';
import { site } from '../site.ts';
import { Screen } from '../ui/part.ts';
import { empty, facts, heading, notice } from '../ui/pieces.ts';
import { href, param } from '../ui/route.ts';
import { dateAndTime, when } from '../ui/time.ts';
import { deleteGateway, editGateway, replaceKey } from './gateway-forms.ts';

const ABSENCES = {
  neverJoined:
    'It has never reached this hub. Its join command must be run on the machine that has the adapter.',
  lost: 'It had joined, and is no longer connected. Check its power and its network. It rejoins by itself.',
  unknown: 'The hub node that it may have joined cannot be asked.',
};

function overview(gateway: Gateway): TemplateResult {
  const { local, state, online, version, lastSeenAt, radio, detail, slots, tenants, createdAt } = gateway;
  const lastSeen = lastSeenAt
    ? html`${when(lastSeenAt)} <span class="muted">(${dateAndTime(lastSeenAt)})</span>`
    : 'Never';
  return html`<section class="card stack" aria-label="Overview">
    ${state === 'online' ? nothing : notice(state === 'neverJoined' ? 'plain' : 'warn', ABSENCES[state])}
    ${facts([
      ['State', gatewayState(gateway)],
      ['Last seen', online ? 'Now' : lastSeen],
      ['Version', version ?? (lastSeenAt ? 'Too old to say' : 'Not known yet')],
      ['Address', local ? site.publicUrl : undefined],
      ['Radio', radio && radioState(radio, detail)],
      ['Slots in use', slots === undefined ? undefined : slotsInUse(gateway)],
      ['Tenants', site.isOperator ? tenants.join(', ') || 'None' : undefined],
      ['Added', createdAt && dateAndTime(createdAt)],
    ])}
  </section>`;
}

function actions(gateway: Gateway): TemplateResult {
  return html`<button @click=${() => editGateway(gateway)}>Edit tenants</button>
    <button @click=${() => replaceKey(gateway)}>
      ${gateway.state === 'neverJoined' ? 'New join command' : 'New key'}
    </button>
    <button class="quiet danger" @click=${() => deleteGateway(gateway)}>Delete</button>`;
}

class GatewayPage extends Screen {
  readonly #name = param('name');

  override render(): unknown {
    const gateway = site.gateways.find(({ name }) => name === this.#name);
    const title = gateway?.local ? 'This gateway' : (this.#name ?? 'Gateway');
    const mayManage = gateway && site.isOperator && site.isHub;
    return html`
      <a class="way-back" href=${href('gateways')}>All gateways</a>
      ${heading(title, 'A machine whose Bluetooth adapters your pages use.', mayManage ? actions(gateway) : nothing)}
      ${
        gateway
          ? html`${overview(gateway)}<gw-gateway-radios .name=${gateway.name}></gw-gateway-radios>`
          : empty('gateways', 'No such gateway', 'It may have been deleted, or given to another tenant.')
      }
    `;
  }
}

customElements.define('gw-gateway', GatewayPage);
