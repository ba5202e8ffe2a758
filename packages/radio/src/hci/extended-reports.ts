import { LRUCache } from 'lru-cache';
import type { DeviceAddress } from '../interface.ts';
import { addressText } from './codes.ts';

/** An advertisement or a scan response, whichever kind of event brought it. */
export interface AdvertisingReport {
  device: DeviceAddress;
  /** Which of the device's extended advertising sets sent it. Legacy advertising has none. */
  set?: number;
  connectable: boolean;
  scannable: boolean;
  isScanResponse: boolean;
  data: Buffer;
  rssi: number;
}

const Flag = { connectable: 0x01, scannable: 0x02, scanResponse: 0x08, legacy: 0x10 };
const DataStatus = { complete: 0, moreToCome: 1, truncated: 2 };
/** In one extended report (Core Vol 4, Part E, 7.7.65.13). */
const OFFSET = { addressType: 2, address: 3, afterAddress: 9, set: 11, rssi: 13, length: 23, data: 24 };
const ANONYMOUS = 0xff;
const MAX_DATA = 1650;
const MAX_CHAINS = 256;
/** No packet of a chain can point further ahead than 2.46 s. */
const MAX_GAP_MS = 3000;

/** The fragments of one set's advertisement or scan response. */
interface Chain {
  fragments: Buffer[];
  /** It goes on counting when `MAX_DATA` is passed and fragments are no longer kept. */
  length: number;
  heardAt: number;
}

/**
 * Parses LE Extended Advertising Report events, and joins their fragments within a fixed size. HCI does not number
 * fragments, so the only sign of a lost one is that the lengths in the joined data do not add up.
 */
export class ExtendedReports {
  /** A finished chain stays here, empty, so that the next is checked even if only its end arrives. */
  readonly #chains = new LRUCache<string, Chain>({ max: MAX_CHAINS });

  get bytesHeld(): number {
    return [...this.#chains.values()].flatMap((it) => it.fragments).reduce((sum, it) => sum + it.length, 0);
  }

  /** The reports that an event completes. `parameters` follow the subevent code, and may be cut short. */
  read(parameters: Buffer): AdvertisingReport[] {
    const reports: AdvertisingReport[] = [];
    let rest = parameters.subarray(1);
    for (let left = parameters[0] ?? 0; left > 0; left--) {
      const end = OFFSET.data + (rest[OFFSET.length] ?? 0);
      if (end > rest.length) break;
      const report = this.#readReport(rest.subarray(0, end));
      if (report) reports.push(report);
      rest = rest.subarray(end);
    }
    return reports;
  }

  #readReport(bytes: Buffer): AdvertisingReport | undefined {
    const flags = bytes.readUInt16LE(0);
    const addressType = bytes.readUInt8(OFFSET.addressType);
    // Without an address there is no device to grant, to watch or to connect to.
    if (addressType === ANONYMOUS) return undefined;
    const address = addressText(bytes.subarray(OFFSET.address, OFFSET.afterAddress));
    const report: AdvertisingReport = {
      device: { address, addressType: addressType & 1 ? 'random' : 'public' },
      connectable: (flags & Flag.connectable) !== 0,
      scannable: (flags & Flag.scannable) !== 0,
      isScanResponse: (flags & Flag.scanResponse) !== 0,
      data: bytes.subarray(OFFSET.data),
      rssi: bytes.readInt8(OFFSET.rssi),
    };
    if (flags & Flag.legacy) return report;
    const set = bytes.readUInt8(OFFSET.set);
    const key = `${address} ${addressType} ${set} ${report.isScanResponse}`;
    const data = this.#join(key, report.data, (flags >> 5) & 3);
    return data && { ...report, set, data };
  }

  #join(key: string, fragment: Buffer, status: number): Buffer | undefined {
    let chain = this.#chains.get(key);
    if (!chain && status === DataStatus.complete) return fragment;
    const now = performance.now();
    // A chain whose end was lost is followed by a pause, or by its own beginning.
    if (!chain || now - chain.heardAt > MAX_GAP_MS || chain.fragments[0]?.equals(fragment)) {
      this.#chains.set(key, (chain = { fragments: [], length: 0, heardAt: now }));
    }
    chain.heardAt = now;
    chain.length += fragment.length;
    if (chain.length <= MAX_DATA && fragment.length > 0) chain.fragments.push(copyOf(fragment));
    if (status === DataStatus.moreToCome) return undefined;

    const data = Buffer.concat(chain.fragments.splice(0));
    const fits = chain.length <= MAX_DATA;
    chain.length = 0;
    const isSound = status === DataStatus.truncated || (status === DataStatus.complete && addsUp(data));
    return fits && isSound ? data : undefined;
  }
}

/** Whether the data is a row of whole fields, with nothing but zeros after them. */
function addsUp(data: Buffer): boolean {
  let start = 0;
  while (data[start]) start += 1 + data.readUInt8(start);
  return start <= data.length && data.subarray(start).every((byte) => byte === 0);
}

/** Outside Buffer's pool, so that a few bytes keep no larger block alive. */
export function copyOf(data: Buffer): Buffer {
  const copy = Buffer.alloc(data.length);
  data.copy(copy);
  return copy;
}
