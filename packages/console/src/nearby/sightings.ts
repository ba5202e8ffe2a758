import type { Candidate } from '@gattway/polyfill';
import { LIMITS } from '@gattway/protocol';
import { decodeManufacturerData, decodeServiceData } from '../values/advertisement.ts';
import { companyName } from '../values/companies.ts';
import { bytesOf, toHex } from '../values/bytes.ts';
import { shortUuid, titleOf } from '../values/names.ts';

export interface Sighting extends Candidate {
  /** What it broadcasts, in words. */
  summary?: string;
}

/** Joins a chooser's candidates with what a scan hears from them. */
export class Sightings {
  candidates: Candidate[] = [];
  readonly #summaries = new Map<string, string>();

  hear(event: BluetoothAdvertisingEvent): void {
    if (this.#summaries.size >= 2 * LIMITS.devicesInRange) this.#forgetTheGone();
    this.#summaries.set(event.device.id, summarize(event));
  }

  list(): Sighting[] {
    return this.candidates.map((each) => ({ ...each, summary: this.#summaries.get(each.id) }));
  }

  #forgetTheGone(): void {
    const listed = new Set(this.candidates.map(({ id }) => id));
    for (const id of this.#summaries.keys()) if (!listed.has(id)) this.#summaries.delete(id);
  }
}

function summarize({ uuids, manufacturerData, serviceData }: BluetoothAdvertisingEvent): string {
  const parts = uuids.map(String).map((uuid) => titleOf(uuid) ?? shortUuid(uuid));
  for (const [company, view] of manufacturerData) {
    const data = bytesOf(view);
    parts.push(decodeManufacturerData(company, data) ?? `${companyName(company)}: ${toHex(data)}`);
  }
  for (const [service, view] of serviceData) {
    const data = bytesOf(view);
    parts.push(decodeServiceData(String(service), data) ?? toHex(data));
  }
  return parts.filter(Boolean).join(' · ');
}
