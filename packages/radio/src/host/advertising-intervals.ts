import { LRUCache } from 'lru-cache';
import type { DeviceAddress } from '../interface.ts';

const MAX_REMEMBERED = 2048;
const GAPS_KEPT = 3;
/** What legacy advertising allows, with the random delay that a device adds. */
const LONGEST_MS = 10_250;
/** Reports closer than this are of one event, as no interval is below 20 ms. */
const SAME_EVENT_MS = 15;
/** The random delays add up, so events are foreseen only this many intervals ahead. */
const FORESIGHT = 4;
const MARGIN_MS = 300;

interface Sightings {
  heardAt: number;
  gaps: number[];
}

/** Learns from the scan how often each connectable device advertises, within a fixed size. */
export class AdvertisingIntervals {
  readonly #known = new LRUCache<string, Sightings>({ max: MAX_REMEMBERED });

  hear({ address }: DeviceAddress): void {
    const now = performance.now();
    const sightings = this.#known.get(address);
    if (!sightings) return void this.#known.set(address, { heardAt: now, gaps: [] });
    const gap = now - sightings.heardAt;
    if (gap < SAME_EVENT_MS) return;
    sightings.heardAt = now;
    // A longer gap than any interval spans several, and a much longer one is an absence.
    const spanned = Math.ceil(gap / (LONGEST_MS + MARGIN_MS));
    if (spanned <= 2) sightings.gaps = [...sightings.gaps, gap / spanned].slice(-GAPS_KEPT);
  }

  forget({ address }: DeviceAddress): void {
    this.#known.delete(address);
  }

  /** On the clock of `performance.now()`. */
  heardAt({ address }: DeviceAddress): number | undefined {
    return this.#known.get(address)?.heardAt;
  }

  /** The shortest of the latest gaps, since events that were missed only lengthen them. */
  intervalOf({ address }: DeviceAddress): number | undefined {
    const gaps = this.#known.get(address)?.gaps;
    return gaps?.length ? Math.min(...gaps) : undefined;
  }

  /** Whether the device should advertise within `ms`. One heard only once is taken for the slowest kind. */
  isExpected(device: DeviceAddress, ms: number): boolean {
    const heardAt = this.heardAt(device);
    if (heardAt === undefined) return false;
    const observed = this.intervalOf(device);
    const interval = observed ?? LONGEST_MS;
    const since = performance.now() - heardAt;
    const events = Math.max(1, Math.ceil((since - MARGIN_MS) / interval));
    return events <= (observed ? FORESIGHT : 1) && events * interval - since < ms + MARGIN_MS;
  }
}
