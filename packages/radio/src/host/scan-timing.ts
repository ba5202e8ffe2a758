import type { ScanTiming } from '../hci/scan-commands.ts';

const UNIT_MS = 0.625;
/**
 * A scan interval that divides a device's advertising interval can miss it for ever. This one leaves about half of
 * itself over from 10 s and 10.24 s, so that of two such events in a row one falls in a half window, and at least
 * a quarter from 1.28, 2, 2.5, 3, 4 and 5 s.
 */
const INTERVAL = 386;
const INTERVAL_MS = INTERVAL * UNIT_MS;

export function scanTiming(percent: number): ScanTiming {
  return { interval: INTERVAL, window: Math.floor((INTERVAL * percent) / 100) };
}

/** Keeps the scan windows of one attempt after another in step. Otherwise slow advertisers are left to luck. */
export class WindowPhase {
  readonly #isKept: boolean;
  /** A moment at which a window opens, on the clock of `performance.now()`. */
  #origin = 0;

  /** No phase is kept if plans change more often than windows come. */
  constructor(shortestWaitMs: number) {
    this.#isKept = shortestWaitMs >= INTERVAL_MS;
  }

  /** Centres the window on the next event of a device of the slowest kind, which was heard at `time`. */
  follow(time: number): void {
    this.#origin = time + INTERVAL_MS / 4;
  }

  untilWindow(): number {
    return this.#isKept ? until(this.#origin) : 0;
  }

  /** A wait of about `ms` that ends between two windows, where a change of plan costs nothing. */
  about(ms: number): number {
    const least = ms - INTERVAL_MS / 2;
    return this.#isKept ? least + until(this.#origin - INTERVAL_MS / 4 - least) : ms;
  }
}

/** Milliseconds until a whole number of scan intervals have passed since `origin`. */
function until(origin: number): number {
  const rest = (origin - performance.now()) % INTERVAL_MS;
  return rest < 0 ? rest + INTERVAL_MS : rest;
}
