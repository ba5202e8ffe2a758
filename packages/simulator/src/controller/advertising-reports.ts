// The events that tell a host of an advertisement (Core Vol 4, Part E, 7.7.65.2 and 7.7.65.13).
import { type Address, encodeAddress } from '../address.ts';
import type { AdvertisingPackets } from '../air.ts';
import { pack, u16 } from '../bytes.ts';
import { LeEvent } from '../hci.ts';
import { PHY_CODES } from './link-control.ts';

const ReportType = { connectable: 0, scannable: 2, nonConnectable: 3, scanResponse: 4 } as const;
const Flag = { connectable: 0x01, scannable: 0x02, scanResponse: 0x08, legacy: 0x10, moreToCome: 0x20 };
/** What an event has room for. */
const FRAGMENT_SIZE = 229;
const NO_SET = 0xff;
const NO_TX_POWER = 127;
/** The periodic interval and the direct address. */
const UNUSED = Buffer.alloc(9);

export interface Heard {
  address: Address;
  packets: AdvertisingPackets;
  isScanResponse: boolean;
}

export type ReportEvent = [code: number, parameters: Buffer];

export function legacyReport(heard: Heard): ReportEvent {
  const { connectable, scanResponse, rssi } = heard.packets;
  const beacon = scanResponse ? ReportType.scannable : ReportType.nonConnectable;
  const kind = connectable ? ReportType.connectable : beacon;
  const type = heard.isScanResponse ? ReportType.scanResponse : kind;
  const data = dataOf(heard);
  return [LeEvent.advertisingReport, pack(1, type, encodeAddress(heard.address), data.length, data, rssi)];
}

/** One event for each fragment. */
export function extendedReports(heard: Heard): ReportEvent[] {
  const { connectable, scanResponse, extendedOn, rssi } = heard.packets;
  const flags =
    (connectable ? Flag.connectable : 0) |
    (scanResponse ? Flag.scannable : 0) |
    (heard.isScanResponse ? Flag.scanResponse : 0) |
    (extendedOn ? 0 : Flag.legacy);
  const phy = PHY_CODES[extendedOn ?? '1M'];
  const [secondaryPhy, set] = extendedOn ? [phy, 0] : [0, NO_SET];
  const source = pack(encodeAddress(heard.address), phy, secondaryPhy, set, NO_TX_POWER, rssi, UNUSED);
  const events: ReportEvent[] = [];
  let rest = dataOf(heard);
  do {
    const fragment = rest.subarray(0, FRAGMENT_SIZE);
    rest = rest.subarray(FRAGMENT_SIZE);
    const type = u16(flags | (rest.length > 0 ? Flag.moreToCome : 0));
    events.push([LeEvent.extendedAdvertisingReport, pack(1, type, source, fragment.length, fragment)]);
  } while (rest.length > 0);
  return events;
}

function dataOf({ packets: { data, scanResponse }, isScanResponse }: Heard): Buffer {
  return isScanResponse && scanResponse ? scanResponse : data;
}
