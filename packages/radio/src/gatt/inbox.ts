/** Returns true if it has settled a promise. */
type Handler = () => boolean | void;

/**
 * Keeps what a device sends in order for the link's user. A response reaches the user through promises, so
 * whatever follows it at once waits for the next turn of the event loop, when their handlers have run.
 */
export class Inbox {
  readonly #held: Handler[] = [];
  #handlersDue = false;

  put(handler: Handler): void {
    if (this.#handlersDue || this.#held.length > 0) this.#held.push(handler);
    else this.#run(handler);
  }

  #run(handler: Handler): void {
    if (handler() !== true) return;
    this.#handlersDue = true;
    setImmediate(this.#drain);
  }

  readonly #drain = (): void => {
    this.#handlersDue = false;
    while (!this.#handlersDue && this.#held.length > 0) this.#run(this.#held.shift() as Handler);
  };
}
