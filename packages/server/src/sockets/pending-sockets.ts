import type { AdmissionLimits } from '../limits.ts';

type Evict = () => void;

/**
 * The sockets that have not authenticated yet. When it is full the longest waiter goes, not the newcomer:
 * a real client needs one round trip, so idle sockets cannot keep it out.
 */
export class PendingSockets {
  readonly #limits: AdmissionLimits;
  readonly #all = new Set<Evict>();
  readonly #byAddress = new Map<string, Set<Evict>>();

  constructor(limits: AdmissionLimits) {
    this.#limits = limits;
  }

  get size(): number {
    return this.#all.size;
  }

  /** Returns the function that leaves, which may be called more than once. */
  enter(address: string, onEvicted: () => void): () => void {
    const neighbours = this.#byAddress.get(address) ?? new Set();
    const leave = (): void => {
      if (!this.#all.delete(evict)) return;
      neighbours.delete(evict);
      if (neighbours.size === 0) this.#byAddress.delete(address);
    };
    const evict = (): void => {
      leave();
      onEvicted();
    };
    this.#byAddress.set(address, neighbours.add(evict));
    this.#all.add(evict);
    if (neighbours.size > this.#limits.waitingSocketsPerAddress) evictOldest(neighbours);
    if (this.#all.size > this.#limits.waitingSockets) evictOldest(this.#all);
    return leave;
  }
}

function evictOldest([oldest]: Set<Evict>): void {
  oldest?.();
}
