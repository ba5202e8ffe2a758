import { html, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { shortUuid, titleOf } from '../values/names.ts';
import './characteristic.ts';
import { orNone } from './errors.ts';

export interface Service {
  uuid: string;
  characteristics: BluetoothRemoteGATTCharacteristic[];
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
  // What every device has is of least interest.
  const isGeneric = ({ uuid }: Service): number => Number(['0x1800', '0x1801'].includes(shortUuid(uuid)));
  return found.sort((a, b) => isGeneric(a) - isGeneric(b));
}

export function serviceCard({ uuid, characteristics }: Service): TemplateResult {
  const title = titleOf(uuid) ?? 'Service';
  return html`<section class="card flush service" aria-label=${title}>
    <h2>${title} <code class="muted">${shortUuid(uuid)}</code></h2>
    ${repeat(
      characteristics,
      (each) => each,
      (each) => html`<gw-characteristic .characteristic=${each}></gw-characteristic>`,
    )}
    ${characteristics.length === 0 ? html`<p class="attribute muted">No characteristics that a page may use.</p>` : nothing}
  </section>`;
}
