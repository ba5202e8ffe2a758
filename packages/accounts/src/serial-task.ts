/** Work that deals with all that is due when it begins, such as writing a batch. Its runs never overlap. */
export class SerialTask {
  readonly #work: () => Promise<void>;
  #last: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(work: () => Promise<void>) {
    this.#work = work;
  }

  /** Settles with a run that begins after this call. Callers share it, and need not handle its failure. */
  run(): Promise<void> {
    if (this.#next) return this.#next;
    this.#next = this.#last.then(() => {
      clearTimeout(this.#timer);
      this.#next = this.#timer = undefined;
      return this.#work();
    });
    this.#last = this.#next.catch(() => undefined);
    return this.#next;
  }

  /** Does nothing if a run is scheduled already. A run that begins sooner takes its place. */
  schedule(delayMs: number): void {
    if (!this.#isStopped) this.#timer ??= setTimeout(() => void this.run(), delayMs).unref();
  }

  /** Ends all scheduling, and waits for the runs that were asked for. */
  stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    return this.#last;
  }

  /** Stops, after one last run. */
  async finish(): Promise<void> {
    await Promise.all([this.run(), this.stop()]);
  }
}
