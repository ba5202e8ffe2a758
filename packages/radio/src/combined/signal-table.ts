import { LRUCache } from 'lru-cache';
import type { Advertisement } from '../interface.ts';

const MAX_DEVICES = 2048;
const MAX_FAILED_DEVICES = 256;
const MEMORY_MS = 60_000;
/** The weight of a new reading. Fading alone moves single readings by 10 dB. */
const LEAST_WEIGHT = 0.25;
/** After a silence this long, the device may be anywhere, and a new reading replaces the average. */
const SILENCE_MS = 10_000;

export interface Reading {
  /** In dBm, like `latest`. Both are missing where the controller gives none. */
  smoothed?: number;
  latest?: number;
  heardAt: number;
  /** When the device last invited connections. */
  invitedAt: number;
  /** How often it has. */
  invitations: number;
  /** When it last did while every radio listened, so that their readings can be compared. */
  comparedAt: number;
}

/** How well one radio hears each device, and how it has fared with it. Each radio has its own, so none can evict another's. */
export class SignalTable {
  readonly #readings = new LRUCache<string, Reading>({ max: MAX_DEVICES });
  readonly #failures = new LRUCache<string, number>({ max: MAX_FAILED_DEVICES, ttl: MEMORY_MS });

  /** How many devices have been heard lately. */
  get size(): number {
    const now = performance.now();
    return [...this.#readings.values()].filter(({ heardAt }) => now - heardAt < MEMORY_MS).length;
  }

  hear({ address, rssi, connectable }: Advertisement, now: number, allListen: boolean): void {
    let reading = this.#readings.get(address);
    if (!reading) {
      reading = {
        smoothed: rssi,
        latest: rssi,
        heardAt: now,
        invitedAt: -Infinity,
        invitations: 0,
        comparedAt: -Infinity,
      };
      this.#readings.set(address, reading);
    }
    if (rssi !== undefined) {
      const weight = Math.min(1, LEAST_WEIGHT + (now - reading.heardAt) / SILENCE_MS);
      reading.smoothed = rssi + (1 - weight) * ((reading.smoothed ?? rssi) - rssi);
      reading.latest = rssi;
    }
    reading.heardAt = now;
    if (!connectable) return;
    reading.invitedAt = now;
    reading.invitations++;
    if (allListen) reading.comparedAt = now;
  }

  reading(address: string, now = performance.now()): Reading | undefined {
    const reading = this.#readings.peek(address);
    return reading && now - reading.heardAt < MEMORY_MS ? reading : undefined;
  }

  /** Recent ones, since the last success. */
  failures(address: string): number {
    return this.#failures.get(address) ?? 0;
  }

  failed(address: string): void {
    this.#failures.set(address, this.failures(address) + 1);
  }

  connected(address: string): void {
    this.#failures.delete(address);
  }

  clear(): void {
    this.#readings.clear();
  }
}
