import { LRUCache } from 'lru-cache';
import { type AdvertisingReport, copyOf } from '../hci/extended-reports.ts';
import type { Advertisement, DeviceAddress } from '../interface.ts';
import { parseAdvertisingData } from './advertising-data.ts';

const NO_RSSI = 127;
const MAX_REMEMBERED = 2048;
const MAX_HELD = 256;
/** A device that has been silent for this long may have changed its scan response. */
const MEMORY_MS = 30_000;

/** A device's legacy advertising, or one of its extended sets. */
interface Advertiser extends DeviceAddress {
  advertisement?: Buffer;
  scanResponse?: Buffer;
  connectable: boolean;
  rssi: number;
  heardAt: number;
}

/** The scan response that any radio heard last from each advertiser. A distant radio may never get one itself. */
export class ScanResponses extends LRUCache<string, { data: Buffer; heardAt: number }> {
  constructor() {
    super({ max: MAX_REMEMBERED });
  }
}

/** Merges advertisements with scan responses, and remembers who was heard, within a fixed size. */
export class Advertisers {
  readonly #holdMs: number;
  readonly #report: (advertisement: Advertisement) => void;
  readonly #known = new LRUCache<string, Advertiser>({ max: MAX_REMEMBERED });
  /** By device, since one that a single set invites to is connectable whatever its other sets say. */
  readonly #invitations = new LRUCache<string, { set?: number; heardAt: number }>({ max: MAX_REMEMBERED });
  /** Newcomers, whose first report waits a moment: their name is often in the scan response. */
  readonly #held = new Set<Advertiser>();
  readonly #responses: ScanResponses;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    holdMs: number,
    report: (advertisement: Advertisement) => void,
    responses = new ScanResponses(),
  ) {
    this.#responses = responses;
    this.#holdMs = holdMs;
    this.#report = report;
  }

  get size(): number {
    return this.#known.size;
  }

  /** Whether the device has lately invited connections. */
  isInviting(device: DeviceAddress): boolean {
    return recent(this.#invitations.get(keyOf(device))) !== undefined;
  }

  /** Until it is heard again, the device is not taken to be there. */
  doubt(device: DeviceAddress): void {
    this.#invitations.delete(keyOf(device));
  }

  hear({ device, set, connectable, scannable, isScanResponse, data, rssi }: AdvertisingReport): void {
    const deviceKey = keyOf(device);
    const key = `${deviceKey}/${set}`;
    const heardAt = performance.now();
    const advertiser = recent(this.#known.get(key)) ?? { ...device, connectable: false, rssi, heardAt };
    advertiser.rssi = rssi;
    advertiser.heardAt = heardAt;
    this.#known.set(key, advertiser);

    if (isScanResponse) {
      const known = advertiser.scanResponse;
      advertiser.scanResponse = known?.equals(data) ? known : copyOf(data);
      this.#responses.set(key, { data: advertiser.scanResponse, heardAt });
      if (advertiser.scanResponse !== known) this.#announce(advertiser);
      return;
    }
    if (scannable)
      advertiser.scanResponse = recent(this.#responses.get(key))?.data ?? advertiser.scanResponse;
    const isNew = !advertiser.advertisement && !advertiser.scanResponse;
    if (!advertiser.advertisement?.equals(data)) advertiser.advertisement = copyOf(data);
    if (connectable) this.#invitations.set(deviceKey, { set, heardAt });
    else if (this.#invitations.get(deviceKey)?.set === set) this.#invitations.delete(deviceKey);
    advertiser.connectable = this.isInviting(device);
    if (isNew && scannable) this.#hold(advertiser);
    else this.#announce(advertiser);
  }

  /** Reports those that still wait for a scan response. */
  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const advertiser of this.#held) this.#announce(advertiser);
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

function recent<Heard extends { heardAt: number }>(heard: Heard | undefined): Heard | undefined {
  return heard && performance.now() - heard.heardAt < MEMORY_MS ? heard : undefined;
}
