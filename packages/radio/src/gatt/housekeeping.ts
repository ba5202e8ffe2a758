import { deferred, within } from '../waiting.ts';
import type { OperationQueue } from './operation-queue.ts';

// These are parts of the wait for a client's first operation.
/** A link that has been idle for this long is unlikely to be needed for the next request's time. */
const IDLE = 1 / 10;
/** On a link that is never idle, a request of ours waits this long. */
const LONGEST_WAIT = 1 / 4;

/** Finds time for the requests that a link makes for its own sake, where they delay its clients least. */
export class Housekeeping {
  readonly #queue: OperationQueue;
  readonly #patienceMs: number;
  readonly #closed: AbortSignal;
  readonly #firstOperation = deferred();
  #mayBegin = false;

  constructor(queue: OperationQueue, patienceMs: number, closed: AbortSignal) {
    this.#queue = queue;
    this.#patienceMs = patienceMs;
    this.#closed = closed;
  }

  /** A client has asked for a read, a write or a subscription. */
  noteOperation(): void {
    this.#mayBegin = true;
    this.#firstOperation.resolve();
  }

  /** Runs behind the first operation of a client, or once it has had its time to make one. */
  async soon<T>(procedure: () => Promise<T>): Promise<T> {
    await this.#begin();
    return this.#queue.background(procedure);
  }

  /** As `soon`, and also waits a while for the link to be idle. */
  async whenIdle<T>(procedure: () => Promise<T>): Promise<T> {
    await this.#begin();
    const latest = performance.now() + this.#patienceMs * LONGEST_WAIT;
    const left = (): number =>
      Math.min(this.#patienceMs * IDLE - this.#queue.idleMs, latest - performance.now());
    while (left() > 0 && !this.#closed.aborted) await within(left(), deferred().promise, this.#closed);
    return this.#queue.background(procedure);
  }

  async #begin(): Promise<void> {
    while (!this.#mayBegin && !this.#closed.aborted && this.#queue.idleMs < this.#patienceMs) {
      await within(this.#patienceMs - this.#queue.idleMs, this.#firstOperation.promise, this.#closed);
    }
    this.#mayBegin = true;
  }
}
