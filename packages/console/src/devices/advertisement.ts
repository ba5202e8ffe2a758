import { html, type TemplateResult } from 'lit';
import type { Advertised } from '../records.ts';
import { facts, twoLines } from '../ui/pieces.ts';
import { appearanceName, decodeManufacturerData, decodeServiceData } from '../values/advertisement.ts';
import { asText, parseHex, toHex } from '../values/bytes.ts';
import { companyName } from '../values/companies.ts';
import { shortUuid, titleOf } from '../values/names.ts';

function data(hex: string, decode: (bytes: Uint8Array) => string | undefined): TemplateResult {
  const bytes = parseHex(hex);
  const raw = html`<code>${toHex(bytes) || 'Empty'}</code>`;
  const meaning = decode(bytes) ?? asText(bytes);
  return meaning ? twoLines(meaning, raw) : raw;
}

function service(uuid: string): TemplateResult {
  return html`<div>${titleOf(uuid)} <code class="muted">${shortUuid(uuid)}</code></div>`;
}

export function advertisement(advertised: Advertised): TemplateResult {
  const { name, addressType, connectable, txPower, appearance, services, manufacturerData, serviceData } =
    advertised;
  return facts([
    ['Name', name && html`<bdi>${name}</bdi>`],
    ['Address type', addressType === 'public' ? 'Public' : 'Random'],
    ['Connectable', connectable ? 'Yes' : 'No'],
    ['Appearance', appearance === undefined ? undefined : appearanceName(appearance)],
    ['Transmit power', txPower === undefined ? undefined : `${txPower} dBm`],
    ['Services', services.length > 0 ? services.map(service) : undefined],
    ...manufacturerData.map((entry): [string, unknown] => [
      companyName(entry.company),
      data(entry.data, (bytes) => decodeManufacturerData(entry.company, bytes)),
    ]),
    ...serviceData.map((entry): [string, unknown] => [
      `${titleOf(entry.service) ?? shortUuid(entry.service)} data`,
      data(entry.data, (bytes) => decodeServiceData(entry.service, bytes)),
    ]),
  ]);
}
