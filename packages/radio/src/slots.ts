import { GattwayError } from '@gattway/protocol';
import { setDeadline } from './deadline.ts';
import type { DeviceAddress, Link } from './interface.ts';
import type { Settings } from './options.ts';

const ADDRESS = /^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/;

/** Counts an adapter's links and attempts, and holds each attempt to its deadline. */
export class Slots {
  /** One from each `take()` until it has failed or `free()` is called. */
  used = 0;
  readonly #settings: Settings;
  readonly #attempts = new Set<AbortController>();

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** `establish` gets a signal that aborts with the caller's two, at the deadline, and on `stopAttempts()`. */
  async take(
    device: DeviceAddress,
    signal: AbortSignal,
    giveUp: AbortSignal | undefined,
    establish: (stop: AbortSignal) => Promise<Link>,
  ): Promise<Link> {
    const { maxLinks, deadlines } = this.#settings;
    if (!ADDRESS.test(device.address)) throw new GattwayError('InvalidParams', 'That is no device address.');
    if (this.used >= maxLinks) {
      throw new GattwayError('NoFreeSlot', `All ${maxLinks} of the radio's connections are in use.`);
    }
    const attempt = new AbortController();
    const stop = (): void => attempt.abort();
    const timer = setDeadline(deadlines.connect, stop);
    signal.addEventListener('abort', stop);
    giveUp?.addEventListener('abort', stop);
    this.#attempts.add(attempt);
    this.used++;
    try {
      return await establish(attempt.signal);
    } catch (error) {
      this.free();
      throw error;
    } finally {
      timer.cancel();
      signal.removeEventListener('abort', stop);
      giveUp?.removeEventListener('abort', stop);
      this.#attempts.delete(attempt);
    }
  }

  free(): void {
    this.used--;
  }

  stopAttempts(): void {
    for (const attempt of this.#attempts) attempt.abort();
  }
}
