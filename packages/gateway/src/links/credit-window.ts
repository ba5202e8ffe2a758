import { LIMITS } from '@gattway/protocol';

const FIRST_WINDOW = 4;
const MIN_WINDOW = 2;
/** How much may wait at the radio, on top of what a round trip keeps on the wire. */
const QUEUE_MS = 100;
/** Completions come in bursts, one a connection event, so a sample spans several. */
const SAMPLE_MS = 100;
const MAX_GROWTH = 4;

/**
 * How many write commands a client may have under way: what the link sends in a round trip plus
 * `QUEUE_MS`. The link's rate is measured only while it has work, so a page's pauses do not lower it.
 */
export class CreditWindow {
  window = FIRST_WINDOW;
  completed = 0;
  #accepted = 0;
  /** A client cannot know at once that the window shrank, so it is held only to the widest it was given. */
  #widest = FIRST_WINDOW;
  #reported = 0;
  #busySince = 0;
  #sample = { count: 0, busyMs: 0, startedAt: 0 };

  get underWay(): number {
    return this.#accepted - this.completed;
  }

  /** False if the client has overdrawn its credit. */
  accept(now: number): boolean {
    if (this.underWay >= this.#widest) return false;
    if (this.underWay === 0) this.#busySince = now;
    if (this.#accepted++ === 0) this.#sample.startedAt = now;
    return true;
  }

  /** True if the client should now be told of `completed` and `window`. */
  complete(now: number, roundTripMs: number): boolean {
    const sample = this.#sample;
    this.completed++;
    sample.count++;
    sample.busyMs += now - this.#busySince;
    this.#busySince = now;
    const outranWindow = this.underWay === 0 && sample.count >= this.window;
    if (outranWindow || sample.busyMs >= SAMPLE_MS) this.#resize(now, roundTripMs + QUEUE_MS);

    const isDue = this.underWay === 0 || this.completed - this.#reported >= this.window / 8;
    if (isDue) this.#reported = this.completed;
    return isDue;
  }

  #resize(now: number, horizonMs: number): void {
    const { count, busyMs, startedAt } = this.#sample;
    const capacity = (count / busyMs) * horizonMs;
    // A trickle says little about capacity, so the window grows only as far as it is being used.
    const demand = (count / (now - startedAt)) * horizonMs;
    const ceiling = Math.max(this.window, MAX_GROWTH * Math.min(this.window, demand));
    this.window = Math.max(MIN_WINDOW, Math.ceil(Math.min(capacity, ceiling, LIMITS.commandsInFlight)));
    this.#widest = Math.max(this.#widest, this.window);
    this.#sample = { count: 0, busyMs: 0, startedAt: now };
  }
}
