import { html, nothing, type TemplateResult } from 'lit';
import { api, path } from '../api.ts';
import type { Gateway, Signal } from '../records.ts';
import { formDialog } from '../ui/dialog.ts';
import { selectField, type Option } from '../ui/form.ts';
import { badge } from '../ui/pieces.ts';

export interface DeviceRadios {
  address: string;
  /** The strongest first. */
  signals: Signal[];
  holder?: string;
  pinnedTo?: string;
}

/** Which radios hear a device, which holds it and which it is pinned to. `changed` is called after a change of pin. */
export function deviceRadios(
  device: DeviceRadios,
  gateway: Gateway,
  changed: () => void,
): TemplateResult | typeof nothing {
  const { signals, holder, pinnedTo } = device;
  const { radios = [] } = gateway;
  if (radios.length < 2 && pinnedTo === undefined) return nothing;
  // By name, so that rows stay put while signals wander.
  const names = [...new Set([holder, pinnedTo, ...signals.map(({ radio }) => radio)])]
    .filter((name) => name !== undefined)
    .sort();
  const row = (name: string): TemplateResult => {
    const signal = signals.find(({ radio }) => radio === name);
    const isGone = !radios.some((radio) => radio.name === name);
    const silence = isGone ? 'No such radio' : name === holder ? nothing : 'Not heard';
    return html`<li>
      <bdi>${name}</bdi>
      ${name === holder ? badge('good', 'Connected') : nothing}
      ${name === pinnedTo ? badge('plain', 'Pinned') : nothing}
      <span class="dbm">${signal ? strength(signal) : silence}</span>
    </li>`;
  };
  return html`<section>
    <h3>Radios</h3>
    ${
      names.length > 0
        ? html`<ul class="device-radios" aria-label="Radios">
            ${names.map(row)}
          </ul>`
        : html`<p class="muted">No radio hears it.</p>`
    }
    <button @click=${() => choosePin(device, gateway, changed)}>
      ${pinnedTo === undefined ? 'Pin to a radio' : 'Change pin'}
    </button>
  </section>`;
}

function strength({ rssi }: Signal): string {
  return rssi === undefined ? 'Heard' : `${rssi} dBm`;
}

function choosePin(
  { address, signals, holder, pinnedTo }: DeviceRadios,
  gateway: Gateway,
  changed: () => void,
): void {
  const route = path`gateways/${gateway.name}/pins/${address}`;
  const choices = (gateway.radios ?? []).map(({ name }): Option => {
    const rssi = signals.find(({ radio }) => radio === name)?.rssi;
    return [name, rssi === undefined ? name : `${name} (${rssi} dBm)`];
  });
  formDialog({
    title: 'Pin to a radio',
    verb: 'Save',
    body: selectField({
      name: 'radio',
      label: 'Radio',
      choices: [['', 'Not pinned: the best radio'], ...choices],
      value: pinnedTo ?? holder ?? signals[0]?.radio,
      hint: 'From its next connection on, the device uses no other radio, even while this one is away.',
    }),
    async submit(values) {
      const radio = values.text('radio');
      if (radio) await api('PUT', route, { radio });
      else if (pinnedTo !== undefined) await api('DELETE', route);
      changed();
    },
  });
}
