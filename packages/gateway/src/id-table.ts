import { GattwayError } from '@gattway/protocol';

/** Things of one kind that a client has opened under ids of its own choosing. */
export class IdTable<Key, Item> extends Map<Key, Item> {
  readonly #kind: string;
  readonly #limit: number;

  constructor(kind: string, limit: number) {
    super();
    this.#kind = kind;
    this.#limit = limit;
  }

  /** Calls `create` only if the id is free and there is room. */
  open(id: Key, create: () => Item): Item {
    if (this.has(id)) throw new GattwayError('IdInUse', `That id is in use for other ${this.#kind}.`);
    if (this.size >= this.#limit) {
      throw new GattwayError('LimitExceeded', `A session has at most ${this.#limit} ${this.#kind} at once.`);
    }
    const item = create();
    this.set(id, item);
    return item;
  }
}
