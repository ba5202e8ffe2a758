import { nextTask } from '../client/timers.ts';

/**
 * Times the promises of writes without response. The first of a burst resolves in a new task, as a native one
 * does: libraries put `setTimeout(0)` between packets, and browsers slow an unbroken chain of those to 4 ms
 * each. The rest resolve at once, so that a tight loop shares frames.
 */
export class Bursts {
  #isUnderWay = false;
  /** Writes that wait for a task, and must not be overtaken. */
  #waiting = 0;

  resolve(resolve: () => void): void {
    if (this.#isUnderWay && this.#waiting === 0) return resolve();
    this.#waiting++;
    nextTask(() => {
      this.#waiting--;
      if (!this.#isUnderWay) nextTask(() => (this.#isUnderWay = false));
      this.#isUnderWay = true;
      resolve();
    });
  }
}
