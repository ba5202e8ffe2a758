import { html, nothing } from 'lit';
import { api } from '../api.ts';
import type { Gateway, Radio, Satellite } from '../records.ts';
import { site } from '../site.ts';
import { Screen } from '../ui/part.ts';
import { badge, twoLines } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { rowAction, table } from '../ui/table.ts';
import { when } from '../ui/time.ts';
import { radioState, slotsInUse } from './pieces.ts';
import { addSatellite, deleteSatellite } from './satellites.ts';

const REFRESH_MS = 4000;

/** Only the operator is told of radios. Satellites are managed on the gateway, and not through a hub. */
class GatewayRadios extends Screen {
  declare name: string;
  readonly #satellites = new Resource(
    this,
    async () => (site.isOperator && !site.isHub ? api<Satellite[]>('GET', 'satellites') : []),
    REFRESH_MS,
  );

  override render(): unknown {
    const gateway = site.gateways.find(({ name }) => name === this.name);
    if (!gateway?.radios) return nothing;
    const { local, radios } = gateway;
    return html`<section class="radios">
      <header class="line">
        <h2>Radios</h2>
        ${local ? html`<button @click=${addSatellite}>Add a satellite</button>` : nothing}
      </header>
      ${radios.length > 0 ? this.#list(gateway, radios) : html`<p class="muted">It has no radio of its own, and no satellite.</p>`}
    </section>`;
  }

  #list({ local }: Gateway, rows: Radio[]): unknown {
    return table({
      label: 'Radios',
      rows,
      key: ({ name }) => name,
      columns: {
        Radio: ({ name, satellite }) => twoLines(name, satellite ? 'Satellite' : 'On the gateway'),
        State: (radio) => this.#stateOf(radio),
        'Slots in use': (radio) => (radio.state === 'ready' ? slotsInUse(radio) : '–'),
      },
      actions:
        local &&
        (({ name, satellite }) =>
          satellite ? rowAction('Delete', name, () => deleteSatellite(name), 'danger') : nothing),
    });
  }

  /** Only the gateway's own store knows whether a satellite has ever joined. */
  #stateOf({ name, state, detail, satellite }: Radio): unknown {
    const stored = this.#satellites.value?.find((each) => each.name === name);
    if (!stored || state !== 'absent') return radioState(state, detail, satellite);
    const { lastSeenAt } = stored;
    if (!lastSeenAt) return twoLines(badge('plain', 'Never joined'), detail);
    return twoLines(badge('bad', 'Lost'), html`Last seen ${when(lastSeenAt)}. ${detail}`);
  }
}

customElements.define('gw-gateway-radios', GatewayRadios);
