import { html, nothing, type TemplateResult } from 'lit';
import type { Gateway } from '../records.ts';
import { twoLines } from '../ui/pieces.ts';
import { rowAction, table } from '../ui/table.ts';
import { radioState, slotsInUse } from './pieces.ts';
import { addSatellite, deleteSatellite } from './satellites.ts';

/** Only the operator is told of radios. Satellites are managed on the gateway, and not through a hub. */
export function gatewayRadios({ name: gateway, local, radios }: Gateway): TemplateResult | typeof nothing {
  if (!radios) return nothing;
  const title = local ? 'Radios' : `Radios of ${gateway}`;
  const list = table({
    label: title,
    rows: radios,
    key: ({ name }) => name,
    columns: {
      Radio: ({ name, satellite }) => twoLines(name, satellite ? 'Satellite' : 'On the gateway'),
      State: ({ state, detail, satellite }) => radioState(state, detail, satellite),
      'Slots in use': (radio) => (radio.state === 'ready' ? slotsInUse(radio) : '–'),
    },
    actions:
      local &&
      (({ name, satellite }) =>
        satellite ? rowAction('Delete', name, () => deleteSatellite(name), 'danger') : nothing),
  });
  return html`<section class="radios">
    <header class="line">
      <h2>${title}</h2>
      ${local ? html`<button @click=${addSatellite}>Add a satellite</button>` : nothing}
    </header>
    ${radios.length > 0 ? list : html`<p class="muted">It has no radio of its own, and no satellite.</p>`}
  </section>`;
}
