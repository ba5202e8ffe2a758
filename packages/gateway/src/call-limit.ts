import { setImmediate as nextTurn } from 'node:timers/promises';

/** Lets a few of one tenant's calls to a store or a hub run at once, so that they cannot crowd out another's. */
export class CallLimit {
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(atOnce: number) {
    this.#free = atOnce;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  async run<Result>(call: () => Promise<Result>): Promise<Result> {
    if (this.#free > 0) {
      this.#free--;
    } else {
      await new Promise<void>((resolve) => this.#waiting.add(resolve));
      // A store may answer without I/O, and the whole line would then run in one turn of the event loop.
      await nextTurn();
    }
    try {
      return await call();
    } finally {
      this.#passOn();
    }
  }

  #passOn(): void {
    const [next] = this.#waiting;
    if (!next) return void this.#free++;
    this.#waiting.delete(next);
    next();
  }
}
