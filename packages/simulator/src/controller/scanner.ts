import { type Address, addressKey, numberedAddress } from '../address.ts';
import type { AdvertisingPackets } from '../air.ts';
import { pack, u32 } from '../bytes.ts';
import { extendedReports, type Heard, legacyReport } from './advertising-reports.ts';
import type { HostPort } from './host-port.ts';
import { canHear, type Listening, type ScanTiming } from './listening.ts';

const DUPLICATE_FILTER_SIZE = 1024;
const FLOOD_PER_TURN = 100;
const FLOOD_FAMILY = 0xf1;

/** What a controller scans with after a reset. */
export const DEFAULT_TIMING: ScanTiming = { interval: 10, window: 10 };

let strangersHeard = 0;

/** Turns the devices' advertising into reports. */
export class Scanner {
  enabled = false;
  active = false;
  acceptListOnly = false;
  timing = DEFAULT_TIMING;
  readonly #port: HostPort;
  readonly #listening: Listening;
  readonly #started: () => void;
  readonly #acceptList: ReadonlySet<string>;
  #isExtended = false;
  #seen: Set<string> | undefined;
  #floods: { left: number; sent: number; done: (sent: number) => void }[] = [];

  constructor(port: HostPort, listening: Listening, acceptList: ReadonlySet<string>, started: () => void) {
    this.#listening = listening;
    this.#port = port;
    this.#acceptList = acceptList;
    this.#started = started;
  }

  start(filterDuplicates: boolean, isExtended: boolean): void {
    this.#isExtended = isExtended;
    this.enabled = true;
    this.#listening.start(this.timing);
    this.#seen = filterDuplicates ? new Set() : undefined;
    this.#started();
  }

  stop(): void {
    this.enabled = false;
    this.#listening.stop();
    for (const flood of this.#floods.splice(0)) flood.done(flood.sent);
  }

  flood(count: number): Promise<number> {
    this.#port.wake();
    return new Promise((done) => this.#floods.push({ left: count, sent: 0, done }));
  }

  turn(): void {
    const flood = this.#floods[0];
    if (!flood || this.#port.congested) return;
    for (let i = 0; i < FLOOD_PER_TURN && flood.left > 0; i++, flood.left--, flood.sent++) {
      const serial = strangersHeard++;
      const data = pack(2, 0x01, 0x06, 7, 0xff, 0xff, 0xff, u32(serial));
      const packets = {
        connectable: true,
        data,
        scanResponse: Buffer.alloc(0),
        rssi: -90,
        interval: Infinity,
      };
      this.#report({ address: numberedAddress(FLOOD_FAMILY, serial), packets, isScanResponse: false });
    }
    if (flood.left === 0) this.#floods.shift()?.done(flood.sent);
    this.#port.wake();
  }

  hear(address: Address, packets: AdvertisingPackets): void {
    if (this.#port.congested || !canHear(this.timing, this.#isExtended, packets)) return;
    this.#report({ address, packets, isScanResponse: false });
    if (this.active && packets.scanResponse) this.#report({ address, packets, isScanResponse: true });
  }

  #report(heard: Heard): void {
    const { address, packets, isScanResponse } = heard;
    if (this.acceptListOnly && !this.#acceptList.has(addressKey(address))) return;
    if (this.#seen) {
      const key = `${isScanResponse} ${packets.connectable} ${addressKey(address)}`;
      if (this.#seen.has(key)) return;
      if (this.#seen.size >= DUPLICATE_FILTER_SIZE) this.#seen.clear();
      this.#seen.add(key);
    }
    const events = this.#isExtended ? extendedReports(heard) : [legacyReport(heard)];
    for (const event of events) this.#port.leEvent(...event);
  }
}
