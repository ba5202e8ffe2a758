import { MAX_AHEAD } from '../hci/ahead.ts';

const MAX_HELD = 64 * MAX_AHEAD;

/** Data that the host has sent ahead. Each packet takes a buffer that its own link has freed. */
export class HeldPackets {
  readonly #write: (packet: Buffer) => void;
  /** By handle, whichever links have had it. */
  readonly #completions = new Map<number, number>();
  readonly #queues = new Map<number, { packet: Buffer; dueAt: number }[]>();
  #size = 0;

  constructor(write: (packet: Buffer) => void) {
    this.#write = write;
  }

  hold(handle: number, dueAt: number, packet: Buffer): void {
    if (++this.#size > MAX_HELD) throw new Error('it sent too much ahead');
    const queue = this.#queues.get(handle) ?? [];
    queue.push({ packet, dueAt });
    this.#queues.set(handle, queue);
    this.release(handle);
  }

  complete(handle: number, count: number): void {
    this.#completions.set(handle, (this.#completions.get(handle) ?? 0) + count);
  }

  /** Writes a link's packets that are due by this count. */
  release(handle: number, completions = this.#completions.get(handle) ?? 0): void {
    const queue = this.#queues.get(handle) ?? [];
    for (let next = queue[0]; next && next.dueAt <= completions; next = queue[0]) {
      queue.shift();
      this.#size--;
      this.#write(next.packet);
    }
    if (queue.length === 0) this.#queues.delete(handle);
  }

  releaseDue(): void {
    for (const handle of this.#queues.keys()) this.release(handle);
  }

  drop(handle: number): void {
    this.#size -= this.#queues.get(handle)?.length ?? 0;
    this.#queues.delete(handle);
  }
}
