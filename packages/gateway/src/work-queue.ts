import type { Logger } from './ports.ts';

/** A read takes several turns of the event loop, and may wait this long for a busy tenant in each. */
const SLICE_MS = 2;
/** A step that overran is followed by as long a rest, up to this, so that a read meets only one such step. */
const MAX_REST_MS = 10;

/** Work in short steps. Other work may run between any two. */
export type Job = Iterator<unknown>;

/**
 * Runs one tenant's jobs, a step of each in turn. A job starts at once, but when the tenant has used its slice
 * of time, the rest waits until the event loop has served everyone else.
 */
export class WorkQueue {
  readonly #log: Logger;
  readonly #jobs = new Set<Job>();
  #leftMs = SLICE_MS;
  #steppedAt = 0;
  /** True while jobs run, and while they wait for the next slice. */
  #isBusy = false;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** The caller bounds its jobs: each owner has at most one here. */
  run(job: Job): void {
    this.#jobs.add(job);
    if (!this.#isBusy) this.#work();
  }

  #work(): void {
    this.#isBusy = true;
    const deadline = performance.now() + this.#leftMs;
    for (const job of this.#jobs) {
      if (this.#leftMs <= 0) return this.#rest();
      this.#jobs.delete(job);
      try {
        if (!job.next().done) this.#jobs.add(job);
      } catch (err) {
        this.#log.error({ err }, "A tenant's job failed");
      }
      this.#steppedAt = performance.now();
      this.#leftMs = deadline - this.#steppedAt;
    }
    this.#isBusy = false;
  }

  #rest(): void {
    const restMs = this.#steppedAt + Math.min(-this.#leftMs, MAX_REST_MS) - performance.now();
    if (restMs >= 1) setTimeout(() => this.#nextSlice(), restMs);
    else setImmediate(() => this.#nextSlice());
  }

  #nextSlice(): void {
    this.#leftMs = SLICE_MS;
    this.#work();
  }
}
