import { SERVICE_NAMES } from '@gattway/protocol';
import type { AdvertisingPackets } from '../air.ts';
import { type Field, pack, toBuffer, u16 } from '../bytes.ts';
import { checkInteger, checkKeys } from '../checks.ts';
import type { Advertising, Uuid } from './definition.ts';
import { encodeUuid, resolveUuid } from './uuids.ts';

const PACKET_SIZE = 31;
const EXTENDED_SIZE = 1650;
/** A field's length is one byte, and counts its type. */
const FIELD_SIZE = 256;
const HEADER_SIZE = 2;
const AdType = {
  flags: 0x01,
  shortName: 0x08,
  name: 0x09,
  txPower: 0x0a,
  appearance: 0x19,
  manufacturerData: 0xff,
} as const;
const TYPES_BY_UUID_SIZE = [
  { size: 2, someServices: 0x02, allServices: 0x03, serviceData: 0x16 },
  { size: 4, someServices: 0x04, allServices: 0x05, serviceData: 0x20 },
  { size: 16, someServices: 0x06, allServices: 0x07, serviceData: 0x21 },
];
const DISCOVERABLE_LE_ONLY = 0x06;
const KEYS = [
  ...['name', 'services', 'manufacturerData', 'serviceData', 'appearance', 'txPower'],
  ...['rssi', 'interval', 'connectable', 'extended', 'raw'],
];

export function encodeAdvertising(advertising: Advertising, deviceName?: string): AdvertisingPackets {
  checkKeys('advertising', advertising, KEYS);
  const { connectable = true, rssi = -60, interval = 100, name = deviceName, extended = false } = advertising;
  if (![true, false, 'coded'].includes(extended)) {
    throw new TypeError(`advertising.extended must be true, false or 'coded', not "${extended}"`);
  }
  const encode = extended ? encodeExtended : encodeLegacy;
  return {
    connectable,
    ...encode(advertising, name || undefined, connectable),
    ...(extended && { extendedOn: extended === 'coded' ? 'coded' : '1M' }),
    rssi: checkInteger('advertising.rssi', rssi, -127, 20),
    interval: checkInteger('advertising.interval', interval, 1, 3_600_000),
  };
}

type Content = Pick<AdvertisingPackets, 'data' | 'scanResponse'>;

function encodeLegacy(advertising: Advertising, name: string | undefined, connectable: boolean): Content {
  const { raw } = advertising;
  const [data, scanResponse] = raw
    ? [toBuffer(raw.data), toBuffer(raw.scanResponse ?? [])]
    : layOut(structuresOf(advertising, PACKET_SIZE), name);
  if (Math.max(data.length, scanResponse.length) > PACKET_SIZE) {
    throw new RangeError(`Raw advertising is at most ${PACKET_SIZE} bytes a packet`);
  }
  return { data, scanResponse: connectable || scanResponse.length > 0 ? scanResponse : undefined };
}

function encodeExtended(advertising: Advertising, name: string | undefined, connectable: boolean): Content {
  const { raw } = advertising;
  const data = raw
    ? toBuffer(raw.data)
    : pack(...structuresOf(advertising, FIELD_SIZE), name ? structure(AdType.name, toBuffer(name)) : []);
  const scanResponse = raw?.scanResponse === undefined ? undefined : toBuffer(raw.scanResponse);
  if (connectable && scanResponse)
    throw new TypeError('Connectable extended advertising has no scan response');
  if (Math.max(data.length, scanResponse?.length ?? 0) > EXTENDED_SIZE) {
    throw new RangeError(`Extended advertising is at most ${EXTENDED_SIZE} bytes`);
  }
  return { data, scanResponse };
}

function structure(type: number, ...fields: Field[]): Buffer {
  const content = pack(...fields);
  if (HEADER_SIZE + content.length > FIELD_SIZE) {
    throw new RangeError(
      `A field of ${content.length} bytes does not fit in advertising: the most is ${FIELD_SIZE - HEADER_SIZE}`,
    );
  }
  return pack(content.length + 1, type, content);
}

function serviceBytes(uuid: Uuid): Buffer {
  return encodeUuid(resolveUuid(uuid, SERVICE_NAMES));
}

function structuresOf(advertising: Advertising, fieldSize: number): Buffer[] {
  const { services = [], serviceData = [], manufacturerData = [], appearance, txPower } = advertising;
  if (![services, serviceData, manufacturerData].every((list) => Array.isArray(list))) {
    throw new TypeError('advertising.services, serviceData and manufacturerData must be arrays');
  }
  const structures = [structure(AdType.flags, DISCOVERABLE_LE_ONLY)];
  for (const types of TYPES_BY_UUID_SIZE) {
    const uuids = services.map(serviceBytes).filter((uuid) => uuid.length === types.size);
    const perList = Math.floor((fieldSize - HEADER_SIZE) / types.size);
    const type = uuids.length > perList ? types.someServices : types.allServices;
    while (uuids.length > 0) structures.push(structure(type, ...uuids.splice(0, perList)));
    for (const { service, data } of serviceData) {
      const uuid = serviceBytes(service);
      if (uuid.length === types.size) structures.push(structure(types.serviceData, uuid, toBuffer(data)));
    }
  }
  for (const { company, data } of manufacturerData) {
    const id = u16(checkInteger('A company', company, 0, 0xffff));
    structures.push(structure(AdType.manufacturerData, id, toBuffer(data)));
  }
  if (appearance !== undefined) {
    structures.push(structure(AdType.appearance, u16(checkInteger('appearance', appearance, 0, 0xffff))));
  }
  if (txPower !== undefined) {
    structures.push(structure(AdType.txPower, checkInteger('txPower', txPower, -127, 127)));
  }
  return structures;
}

/** Fills the advertisement, then the scan response. The name takes what room is left. */
function layOut(structures: Buffer[], name: string | undefined): [Buffer, Buffer] {
  const packets: [Buffer, Buffer] = [Buffer.alloc(0), Buffer.alloc(0)];
  const place = (bytes: Buffer): boolean => {
    const index = ([0, 1] as const).find((i) => packets[i].length + bytes.length <= PACKET_SIZE);
    if (index !== undefined) packets[index] = Buffer.concat([packets[index], bytes]);
    return index !== undefined;
  };
  if (!structures.every(place)) {
    throw new RangeError(`The advertising does not fit in two packets of ${PACKET_SIZE} bytes`);
  }
  const fits = (text: Buffer): boolean => text.length < PACKET_SIZE && place(structure(AdType.name, text));
  if (name && !fits(toBuffer(name))) {
    const room = PACKET_SIZE - HEADER_SIZE - Math.min(packets[0].length, packets[1].length);
    const start = new Uint8Array(Math.max(0, room));
    const { written } = new TextEncoder().encodeInto(name, start);
    if (written > 0) place(structure(AdType.shortName, start.subarray(0, written)));
  }
  return packets;
}
