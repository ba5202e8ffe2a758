/** A queue whose `take` stays cheap however long it grows. */
export class Fifo<T> {
  #items: T[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  get first(): T | undefined {
    return this.#items[this.#head];
  }

  push(item: T): void {
    this.#items.push(item);
  }

  take(count: number): T[] {
    const taken = this.#items.slice(this.#head, this.#head + count);
    this.#head += taken.length;
    if (this.#head * 2 >= this.#items.length) {
      this.#items = this.#items.slice(this.#head);
      this.#head = 0;
    }
    return taken;
  }
}

/** Appends to a log that keeps at least its latest `keep` entries, and at most twice that. */
export function record<T>(log: T[], entry: T, keep: number): void {
  if (log.length >= 2 * keep) log.splice(0, keep);
  log.push(entry);
}
