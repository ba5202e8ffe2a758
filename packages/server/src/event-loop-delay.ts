const SAMPLE_MS = 100;
const WINDOW = 600;

/** How late a timer fires. Node's own monitor has no sliding window, so an old stall would hide a new one. */
export class EventLoopDelay {
  readonly #samples = new Float32Array(WINDOW);
  readonly #timer = setInterval(() => this.#sample(), SAMPLE_MS).unref();
  #count = 0;
  #sampledAt = performance.now();

  /** In seconds, over the last minute. */
  quantile(fraction: number): number {
    const sorted = this.#samples.slice(0, this.#count).sort();
    return (sorted[Math.ceil(fraction * sorted.length) - 1] ?? 0) / 1000;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #sample(): void {
    const now = performance.now();
    this.#samples[this.#count++ % WINDOW] = Math.max(0, now - this.#sampledAt - SAMPLE_MS);
    this.#sampledAt = now;
  }
}
