import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import type { Gateway } from '../records.ts';
import { serviceText } from '../values/names.ts';
import { columnsOf, hasSeveralRadios } from './columns.ts';
import type { Device } from './device.ts';
import { ANY, NONE, servicesOf, sortOf, type View } from './view.ts';

const SIGNAL_FLOORS = ['-50', '-60', '-70', '-80', '-90'];
const MAX_SUGGESTIONS = 100;

type Choice = [value: string, text: string];

export function filterFields(
  view: View,
  devices: Device[],
  gateway: Gateway,
  change: (changes: Partial<View>) => void,
): TemplateResult {
  const changed = ({ target }: Event): void => {
    const { name, value } = target as HTMLInputElement;
    change({ [name]: value });
  };
  const menu = (name: keyof View, label: string, fixed: Choice[], names: string[] = []): TemplateResult => {
    // What is asked for stays on offer when it has gone from the site.
    const choices = new Map([['', ''], ...fixed, ...names.map((each): Choice => [each, each])]);
    if (!choices.has(view[name])) choices.set(view[name], view[name]);
    return html`<label
      ><span>${label}</span
      ><select name=${name} aria-label=${label} @change=${changed}>
        ${repeat(
          choices,
          ([value]) => value,
          ([value, text]) =>
            html`<option value=${value} .selected=${value === view[name]}>${text || 'All'}</option>`,
        )}
      </select></label
    >`;
  };
  const floors = SIGNAL_FLOORS.map((floor): Choice => [floor, `${floor} dBm or more`]);
  const holders = devices.flatMap(({ link }) => link?.tenant ?? []);
  const tenants = [...gateway.tenants, ...holders].sort();
  const services = [...new Set(devices.flatMap(servicesOf))]
    .slice(0, MAX_SUGGESTIONS)
    .map(serviceText)
    .sort();
  const radios = gateway.radios?.map(({ name }) => name);
  return html`
    ${menu('signal', 'Signal', [...floors, [NONE, 'Not heard']])}
    <label
      ><span>Service</span
      ><input
        name="service"
        list="device-services"
        placeholder="All"
        autocapitalize="off"
        spellcheck="false"
        .value=${view.service}
        @input=${changed}
    /></label>
    <datalist id="device-services">${services.map((text) => html`<option value=${text}></option>`)}</datalist>
    ${menu(
      'tenant',
      'Tenant',
      [
        [ANY, 'Assigned'],
        [NONE, 'Not assigned'],
      ],
      tenants,
    )}
    ${menu(
      'holder',
      'Holder',
      [
        [ANY, 'Held'],
        [NONE, 'Not held'],
      ],
      tenants,
    )}
    ${hasSeveralRadios(gateway) || view.radio ? menu('radio', 'Radio', [], radios) : nothing}
    <label class="sort"
      ><span>Sort by</span
      ><select name="sort" aria-label="Sort by" @change=${changed}>
        ${columnsOf(gateway).map(({ id, title }) => html`<option value=${id} .selected=${id === sortOf(view).by}>${title}</option>`)}
      </select></label
    >
  `;
}
