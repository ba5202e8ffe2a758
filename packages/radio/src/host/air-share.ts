import { LRUCache } from 'lru-cache';
import type { DeviceAddress } from '../interface.ts';
import type { AdvertisingIntervals } from './advertising-intervals.ts';

const MAX_REMEMBERED = 1024;
/** A device that is asked for again within this many turns gets no new allowance, however it is retried. */
const RENEWAL_TURNS = 20;

interface Allowance {
  grantedAt: number;
  spent: number;
}

/**
 * How long each wanted device may still have the whole air, which a Wi-Fi on the same antenna then lacks:
 * one turn, or two of its advertising intervals if that is longer.
 */
export class AirShare {
  readonly #intervals: AdvertisingIntervals;
  readonly #turnMs: number;
  readonly #allowances = new LRUCache<string, Allowance>({ max: MAX_REMEMBERED });

  constructor(intervals: AdvertisingIntervals, turnMs: number) {
    this.#intervals = intervals;
    this.#turnMs = turnMs;
  }

  wanted(device: DeviceAddress): void {
    const now = performance.now();
    const last = this.#allowances.get(device.address);
    if (last && now - last.grantedAt < RENEWAL_TURNS * this.#turnMs) return;
    // A slow advertiser that has left would otherwise be given most of the air at every retry.
    if (last && (this.#intervals.heardAt(device) ?? 0) < last.grantedAt) this.#intervals.forget(device);
    this.#allowances.set(device.address, { grantedAt: now, spent: 0 });
  }

  connected({ address }: DeviceAddress): void {
    this.#allowances.delete(address);
  }

  /** In whole milliseconds. */
  left(device: DeviceAddress): number {
    const allowed = Math.max(this.#turnMs, 2 * (this.#intervals.intervalOf(device) ?? 0));
    return Math.max(0, Math.floor(allowed - (this.#allowances.get(device.address)?.spent ?? Infinity)));
  }

  spend(device: DeviceAddress, ms: number): void {
    const allowance = this.#allowances.get(device.address);
    if (allowance) allowance.spent += Math.min(ms, this.left(device));
  }
}
