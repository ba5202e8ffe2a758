import { html, nothing, type TemplateResult } from 'lit';
import '../radios/gateway-radios.ts';
import { gatewayState, radioState, slotsInUse } from '../radios/pieces.ts';
import type { Gateway } from '../records.ts';
import { site } from '../site.ts';
import { Screen } from '../ui/part.ts';
import { count, empty, heading, twoLines } from '../ui/pieces.ts';
import { href } from '../ui/route.ts';
import { rowAction, table } from '../ui/table.ts';
import { when } from '../ui/time.ts';
import './first-steps.ts';
import { addGateway, editGateway } from './gateway-forms.ts';

const MAX_TENANTS = 3;

class Gateways extends Screen {
  override render(): unknown {
    const mayManage = site.isOperator && site.isHub;
    const add = mayManage
      ? html`<button class="primary" @click=${addGateway}>Add a gateway</button>`
      : nothing;
    const none = mayManage
      ? 'Add one, and paste the command on a machine that has a Bluetooth adapter.'
      : 'The operator has not given your tenant a gateway.';
    return html`
      ${heading('Gateways', 'The machines whose Bluetooth adapters your pages use.', add)}
      ${site.gateways.length > 0 ? list(mayManage) : empty('gateways', 'No gateways yet', none)}
      ${site.isHub ? nothing : html`<gw-gateway-radios .name=${site.gateways[0]?.name}></gw-gateway-radios>`}
      ${site.isOperator ? html`<gw-first-steps @addgateway=${addGateway}></gw-first-steps>` : nothing}
    `;
  }
}

customElements.define('gw-gateways', Gateways);

function list(mayManage: boolean): TemplateResult {
  return table({
    label: 'Gateways',
    rows: site.gateways,
    key: ({ name }) => name,
    columns: {
      Gateway: ({ name, local }) =>
        twoLines(
          html`<a href=${href('gateway', { name })}>${local ? 'This gateway' : name}</a>`,
          local ? site.publicUrl : undefined,
        ),
      State: (gateway) => {
        const { online, lastSeenAt } = gateway;
        return twoLines(
          gatewayState(gateway),
          !online && lastSeenAt ? html`Last seen ${when(lastSeenAt)}` : undefined,
        );
      },
      Version: ({ version }) => version ?? '–',
      Radio: radioSummary,
      'Slots in use': slotsInUse,
      Tenants:
        site.isOperator &&
        (({ tenants }) =>
          tenants.length > MAX_TENANTS ? count(tenants.length, 'tenant') : tenants.join(', ') || 'None'),
    },
    actions: mayManage && ((gateway) => rowAction('Edit', gateway.name, () => editGateway(gateway))),
  });
}

function radioSummary({ radio, detail, radios = [] }: Gateway): unknown {
  if (!radio) return '–';
  const ready = radios.filter(({ state }) => state === 'ready').length;
  return radioState(
    radio,
    radio === 'ready' && radios.length > 1 ? `${ready} of ${radios.length} radios` : detail,
  );
}
