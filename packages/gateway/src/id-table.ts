import { GattwayError } from '@gattway/protocol';

/** What is left of the memory that a tenant's open choosers and scans may take. */
export interface FilterBudget {
  filterBytes: number;
}

/** Things of one kind that a client has opened under ids of its own choosing. */
export class IdTable<Key, Item> extends Map<Key, Item> {
  readonly #kind: string;
  readonly #limit: number;
  readonly #budget: FilterBudget;
  #weights: Map<Key, number> | undefined;

  constructor(kind: string, limit: number, budget: FilterBudget = { filterBytes: 0 }) {
    super();
    this.#budget = budget;
    this.#kind = kind;
    this.#limit = limit;
  }

  /** Calls `create` only if the id is free and there is room. `bytes` are taken from the budget meanwhile. */
  open(id: Key, create: () => Item, bytes = 0): Item {
    if (this.has(id)) throw new GattwayError('IdInUse', `That id is in use for other ${this.#kind}.`);
    if (this.size >= this.#limit) {
      throw new GattwayError('LimitExceeded', `A session has at most ${this.#limit} ${this.#kind} at once.`);
    }
    if (bytes > this.#budget.filterBytes) {
      throw new GattwayError('QuotaExceeded', "This tenant's open choosers and scans have too many filters.");
    }
    const item = create();
    this.set(id, item);
    this.#budget.filterBytes -= bytes;
    if (bytes > 0) (this.#weights ??= new Map()).set(id, bytes);
    return item;
  }

  override delete(id: Key): boolean {
    this.#budget.filterBytes += this.#weights?.get(id) ?? 0;
    this.#weights?.delete(id);
    return super.delete(id);
  }

  override clear(): void {
    for (const id of this.keys()) this.delete(id);
  }
}
