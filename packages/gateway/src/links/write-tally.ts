const REPORT_INTERVAL_MS = 5000;

/** Sums a connection's writes for the audit log: the first to an attribute at once, the rest at intervals. */
export class WriteTally {
  readonly #report: (attribute: string, count: number) => void;
  readonly #counts = new Map<string, number>();
  #flushedAt = performance.now();

  constructor(report: (attribute: string, count: number) => void) {
    this.#report = report;
  }

  add(attribute: string): void {
    const count = this.#counts.get(attribute);
    if (count === undefined) this.#report(attribute, 1);
    this.#counts.set(attribute, count === undefined ? 0 : count + 1);
  }

  flushIfDue(): void {
    if (performance.now() - this.#flushedAt >= REPORT_INTERVAL_MS) this.flush();
  }

  flush(): void {
    for (const [attribute, count] of this.#counts) {
      if (count > 0) this.#report(attribute, count);
    }
    this.#counts.clear();
    this.#flushedAt = performance.now();
  }
}
