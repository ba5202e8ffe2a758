import { type Address, addressKey, encodeAddress, numberedAddress } from '../address.ts';
import type { AdvertisingPackets, Peripheral } from '../air.ts';
import { pack, u32 } from '../bytes.ts';
import { LeEvent } from '../hci.ts';
import type { HostPort } from './host-port.ts';
import type { Listening, ScanTiming } from './listening.ts';

const ReportType = { connectable: 0, scannable: 2, nonConnectable: 3, scanResponse: 4 } as const;
const DUPLICATE_FILTER_SIZE = 1024;
const FLOOD_PER_TURN = 100;
const FLOOD_FAMILY = 0xf1;

/** What a controller scans with after a reset. */
export const DEFAULT_TIMING: ScanTiming = { interval: 10, window: 10 };

let strangersHeard = 0;

/** Turns the devices' advertising into reports. Its timers run only during a scan. */
export class Scanner {
  enabled = false;
  active = false;
  acceptListOnly = false;
  timing = DEFAULT_TIMING;
  readonly #port: HostPort;
  readonly #listening: Listening;
  readonly #peripherals: ReadonlySet<Peripheral>;
  readonly #acceptList: ReadonlySet<string>;
  #seen: Set<string> | undefined;
  #floods: { left: number; sent: number; done: (sent: number) => void }[] = [];
  readonly #timers = new Map<Peripheral, NodeJS.Timeout>();

  /** `peripherals` are heard as soon as a scan starts, whatever its window. Others come through `hear`. */
  constructor(
    port: HostPort,
    listening: Listening,
    peripherals: ReadonlySet<Peripheral>,
    acceptList: ReadonlySet<string>,
  ) {
    this.#listening = listening;
    this.#port = port;
    this.#peripherals = peripherals;
    this.#acceptList = acceptList;
  }

  start(filterDuplicates: boolean): void {
    this.enabled = true;
    this.#listening.start(this.timing);
    this.#seen = filterDuplicates ? new Set() : undefined;
    for (const peripheral of this.#peripherals) this.refresh(peripheral);
  }

  stop(): void {
    this.enabled = false;
    this.#listening.stop();
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
    for (const flood of this.#floods.splice(0)) flood.done(flood.sent);
  }

  /** Listens for a device that may have begun, changed or stopped its advertising. */
  refresh(peripheral: Peripheral, delay = 0): void {
    clearTimeout(this.#timers.get(peripheral));
    this.#timers.delete(peripheral);
    if (!this.enabled || !this.#peripherals.has(peripheral)) return;
    const hear = (): void => {
      this.#timers.delete(peripheral);
      const packets = peripheral.currentAdvertisement();
      if (!packets) return;
      this.hear(peripheral.identity, packets);
      this.refresh(peripheral, packets.interval);
    };
    this.#timers.set(peripheral, setTimeout(hear, delay));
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
      this.#report(ReportType.connectable, numberedAddress(FLOOD_FAMILY, serial), data, -90);
    }
    if (flood.left === 0) this.#floods.shift()?.done(flood.sent);
    this.#port.wake();
  }

  hear(address: Address, { connectable, data, scanResponse, rssi }: AdvertisingPackets): void {
    if (this.#port.congested) return;
    const beacon = scanResponse ? ReportType.scannable : ReportType.nonConnectable;
    this.#report(connectable ? ReportType.connectable : beacon, address, data, rssi);
    if (this.active && scanResponse) this.#report(ReportType.scanResponse, address, scanResponse, rssi);
  }

  #report(type: number, address: Address, data: Buffer, rssi: number): void {
    if (this.acceptListOnly && !this.#acceptList.has(addressKey(address))) return;
    if (this.#seen) {
      const key = `${type} ${addressKey(address)}`;
      if (this.#seen.has(key)) return;
      if (this.#seen.size >= DUPLICATE_FILTER_SIZE) this.#seen.clear();
      this.#seen.add(key);
    }
    this.#port.leEvent(LeEvent.advertisingReport, 1, type, encodeAddress(address), data.length, data, rssi);
  }
}
