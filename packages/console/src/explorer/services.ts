import { html, nothing, type TemplateResult } from 'lit';
import { guard } from 'lit/directives/guard.js';
import { repeat } from 'lit/directives/repeat.js';
import { shortUuid, titleOf } from '../values/names.ts';
import './characteristic.ts';
import { orNone } from './errors.ts';

export interface Service {
  uuid: string;
  characteristics: BluetoothRemoteGATTCharacteristic[];
}

/** About a screenful. */
const UNFOLDED_CHARACTERISTICS = 4;

/** What every device has is of least interest. */
function isGeneric({ uuid }: Service): boolean {
  return ['0x1800', '0x1801'].includes(shortUuid(uuid));
}

export async function discover(server: BluetoothRemoteGATTServer): Promise<Service[]> {
  const services = new Set(await server.getPrimaryServices().catch(orNone));
  // A set's iterator also visits what is added to it, and a circle of inclusions adds nothing.
  for (const service of services) {
    for (const included of await service.getIncludedServices().catch(orNone)) services.add(included);
  }
  const found = await Promise.all(
    [...services].map(async (service) => ({
      uuid: service.uuid,
      characteristics: await service.getCharacteristics().catch(orNone),
    })),
  );
  return found.sort((a, b) => Number(isGeneric(a)) - Number(isGeneric(b)));
}

/** The first service starts unfolded, and so do others while there is room. `unfolded` has the user's say, by UUID. */
export function serviceCards(services: Service[], unfolded: Map<string, boolean>): unknown {
  let room = UNFOLDED_CHARACTERISTICS;
  for (const [index, service] of services.entries()) {
    const { uuid, characteristics } = service;
    const fits = index === 0 || (!isGeneric(service) && characteristics.length <= room);
    if (fits) room -= characteristics.length;
    if (!unfolded.has(uuid)) unfolded.set(uuid, fits);
  }
  return services.map((service) => serviceCard(service, unfolded));
}

function serviceCard({ uuid, characteristics }: Service, unfolded: Map<string, boolean>): TemplateResult {
  const name = titleOf(uuid);
  const contents = characteristics.map((each) => titleOf(each.uuid) ?? shortUuid(each.uuid));
  const toggled = ({ target }: Event): unknown => unfolded.set(uuid, (target as HTMLDetailsElement).open);
  const isOpen = guard([uuid], () => unfolded.get(uuid));
  return html`<section class="card flush" aria-label=${name ?? `Service ${shortUuid(uuid)}`}>
    <details class="fold" ?open=${isOpen} @toggle=${toggled}>
      <summary>
        <h2>${name ?? 'Service'} <code class="muted">${shortUuid(uuid)}</code></h2>
        <span class="badge good streaming">Subscribed</span>
        <small class="contents">${contents.join(', ')}</small>
      </summary>
      ${repeat(
        characteristics,
        (each) => each,
        (each) => html`<gw-characteristic .characteristic=${each}></gw-characteristic>`,
      )}
      ${characteristics.length === 0 ? html`<p class="attribute muted">No characteristics that a page may use.</p>` : nothing}
    </details>
  </section>`;
}
