import { LRUCache } from 'lru-cache';
import { ReportType } from '../hci/codes.ts';
import type { Advertisement, DeviceAddress } from '../interface.ts';
import { parseAdvertisingData } from './advertising-data.ts';

const NO_RSSI = 127;
const MAX_REMEMBERED = 2048;
const MAX_HELD = 256;
/** A device that has been silent for this long may have changed its scan response. */
const MEMORY_MS = 30_000;

interface Advertiser extends DeviceAddress {
  advertisement?: Buffer;
  scanResponse?: Buffer;
  connectable: boolean;
  rssi: number;
  heardAt: number;
}

/** Merges advertisements with scan responses, and remembers who was heard, within a fixed size. */
export class Advertisers {
  readonly #holdMs: number;
  readonly #report: (advertisement: Advertisement) => void;
  readonly #known = new LRUCache<string, Advertiser>({ max: MAX_REMEMBERED });
  /** Newcomers, whose first report waits a moment: their name is often in the scan response. */
  readonly #held = new Set<Advertiser>();
  #timer: NodeJS.Timeout | undefined;

  constructor(holdMs: number, report: (advertisement: Advertisement) => void) {
    this.#holdMs = holdMs;
    this.#report = report;
  }

  get size(): number {
    return this.#known.size;
  }

  /** Whether the device has lately invited connections. */
  isInviting(device: DeviceAddress): boolean {
    return this.#recall(device)?.connectable ?? false;
  }

  /** Until it is heard again, the device is not taken to be there. */
  doubt(device: DeviceAddress): void {
    this.#known.delete(keyOf(device));
  }

  hear(device: DeviceAddress, type: number, data: Buffer, rssi: number): void {
    const advertiser = this.#recall(device) ?? { ...device, connectable: false, rssi, heardAt: 0 };
    advertiser.rssi = rssi;
    advertiser.heardAt = performance.now();
    this.#known.set(keyOf(device), advertiser);

    if (type === ReportType.scanResponse) {
      if (advertiser.scanResponse?.equals(data)) return;
      advertiser.scanResponse = copyOf(data);
      return this.#announce(advertiser);
    }
    const isNew = !advertiser.advertisement && !advertiser.scanResponse;
    if (!advertiser.advertisement?.equals(data)) advertiser.advertisement = copyOf(data);
    advertiser.connectable = type === ReportType.connectable || type === ReportType.directed;
    const scannable = type === ReportType.connectable || type === ReportType.scannable;
    if (isNew && scannable) this.#hold(advertiser);
    else this.#announce(advertiser);
  }

  /** Reports those that still wait for a scan response. */
  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const advertiser of this.#held) this.#announce(advertiser);
  }

  #recall(device: DeviceAddress): Advertiser | undefined {
    const advertiser = this.#known.get(keyOf(device));
    return advertiser && performance.now() - advertiser.heardAt < MEMORY_MS ? advertiser : undefined;
  }

  #hold(advertiser: Advertiser): void {
    if (this.#held.size >= MAX_HELD) this.flush();
    this.#held.add(advertiser);
    this.#timer ??= setTimeout(() => this.flush(), this.#holdMs);
  }

  #announce(advertiser: Advertiser): void {
    const { address, addressType, advertisement, scanResponse, connectable, rssi } = advertiser;
    this.#held.delete(advertiser);
    if (!advertisement) return;
    const fields = parseAdvertisingData(advertisement, ...(scanResponse ? [scanResponse] : []));
    this.#report({ address, addressType, connectable, ...fields, ...(rssi !== NO_RSSI && { rssi }) });
  }
}

function keyOf({ address, addressType }: DeviceAddress): string {
  return `${address}/${addressType}`;
}

/** Outside Buffer's pool, so that 31 bytes keep no larger block alive. */
function copyOf(data: Buffer): Buffer {
  const copy = Buffer.alloc(data.length);
  data.copy(copy);
  return copy;
}
