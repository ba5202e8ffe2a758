import type { AdvertisingPackets } from '../air.ts';

/** In milliseconds. A controller listens for `window` at the start of each `interval`. */
export interface ScanTiming {
  interval: number;
  window: number;
  /** How much of the window's end is spent on the Coded PHY. */
  codedWindow?: number;
}

/** Whether the advertising is of a kind, and on a PHY, that is listened for at all. */
export function canHear(
  { window, codedWindow = 0 }: ScanTiming,
  isExtended: boolean,
  { extendedOn }: AdvertisingPackets,
): boolean {
  if (extendedOn && !isExtended) return false;
  return extendedOn === 'coded' ? codedWindow > 0 : codedWindow < window;
}

/** In milliseconds, since the simulator was made. */
export interface AirTime {
  /** How long scans or connection attempts were under way. */
  elapsed: number;
  /** How much of that was inside the scan window. */
  listening: number;
}

/** The scan windows of the scanner or of the initiator, and the air that they have taken. */
export class Listening {
  readonly #past: AirTime = { elapsed: 0, listening: 0 };
  #current: (ScanTiming & { since: number }) | undefined;

  get airTime(): AirTime {
    if (!this.#current) return { ...this.#past };
    const { since, interval, window } = this.#current;
    const elapsed = performance.now() - since;
    const listening = Math.floor(elapsed / interval) * window + Math.min(elapsed % interval, window);
    return { elapsed: this.#past.elapsed + elapsed, listening: this.#past.listening + listening };
  }

  start(timing: ScanTiming): void {
    this.stop();
    this.#current = { ...timing, since: performance.now() };
  }

  stop(): void {
    Object.assign(this.#past, this.airTime);
    this.#current = undefined;
  }

  covers(time: number, { extendedOn }: AdvertisingPackets): boolean {
    if (!this.#current) return false;
    const { since, interval, window, codedWindow = 0 } = this.#current;
    const phase = (time - since) % interval;
    const isOnCoded = phase >= window - codedWindow;
    return time >= since && phase < window && isOnCoded === (extendedOn === 'coded');
  }
}
