import type { AdvertisementData } from '@gattway/protocol';
import { readUuid } from '../att/pdu.ts';

export type AdvertisedFields = Omit<AdvertisementData, 'rssi' | 'connectable'>;

/** Assigned Numbers, 2.3. */
const DataType = { shortName: 0x08, name: 0x09, txPower: 0x0a, appearance: 0x19, manufacturer: 0xff };
/** Bytes in a UUID, by data type. */
const SERVICE_LISTS: Record<number, number> = { 0x02: 2, 0x03: 2, 0x04: 4, 0x05: 4, 0x06: 16, 0x07: 16 };
const SERVICE_DATA: Record<number, number> = { 0x16: 2, 0x20: 4, 0x21: 16 };

/**
 * Of each kind: services, companies, and services with data. Extended advertising has room for over 1,600, and
 * a hub refuses a whole listing for one list of over 1,024, and a grant of more than about 400 services.
 */
const MAX_ENTRIES = 100;

/** Merges an advertisement and its scan response. Whatever is malformed is left out. */
export function parseAdvertisingData(...payloads: Buffer[]): AdvertisedFields {
  const fields: AdvertisedFields = { services: [], manufacturerData: [], serviceData: [] };
  for (const payload of payloads) {
    for (let start = 0; start < payload.length;) {
      const end = start + 1 + payload.readUInt8(start);
      if (end === start + 1 || end > payload.length) break;
      addField(fields, payload.readUInt8(start + 1), payload.subarray(start + 2, end));
      start = end;
    }
  }
  return fields;
}

function addField(fields: AdvertisedFields, type: number, body: Buffer): void {
  const listed = SERVICE_LISTS[type];
  const keyed = SERVICE_DATA[type];
  if (listed) {
    for (
      let start = 0;
      start + listed <= body.length && fields.services.length < MAX_ENTRIES;
      start += listed
    ) {
      const uuid = readUuid(body.subarray(start, start + listed));
      if (!fields.services.includes(uuid)) fields.services.push(uuid);
    }
  } else if (keyed && body.length >= keyed && fields.serviceData.length < MAX_ENTRIES) {
    fields.serviceData.push({
      service: readUuid(body.subarray(0, keyed)),
      data: new Uint8Array(body.subarray(keyed)),
    });
  } else if (
    type === DataType.manufacturer &&
    body.length >= 2 &&
    fields.manufacturerData.length < MAX_ENTRIES
  ) {
    fields.manufacturerData.push({ company: body.readUInt16LE(0), data: new Uint8Array(body.subarray(2)) });
  } else if (type === DataType.name && (nameIn(body) || !fields.name)) {
    fields.name = nameIn(body);
    delete fields.nameIsShortened;
  } else if (type === DataType.shortName && !fields.name) {
    fields.name = nameIn(body);
    fields.nameIsShortened = true;
  } else if (type === DataType.txPower && body.length >= 1) {
    fields.txPower = body.readInt8(0);
  } else if (type === DataType.appearance && body.length >= 2) {
    fields.appearance = body.readUInt16LE(0);
  }
}

/** Firmware often sends a C string's terminator and padding along. */
function nameIn(body: Buffer): string {
  const end = body.indexOf(0);
  return body.toString('utf8', 0, end < 0 ? body.length : end);
}
