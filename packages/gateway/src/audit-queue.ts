import type { AuditEvent } from './ports.ts';

/** Whose share of the audit log an event takes. A client can choose neither its subject nor its token's id. */
export function auditUserOf({ subject, tokenId }: Pick<AuditEvent, 'subject' | 'tokenId'>): string {
  return subject === undefined ? `token:${tokenId}` : `subject:${subject}`;
}

/** Items that wait, by whose they are. */
interface Line<Item> {
  readonly length: number;
  shift(): Item | undefined;
  pop(): Item | undefined;
}

/** Several lines that take turns at the front. The longest gives way at the back. */
class Lines<Item, Each extends Line<Item>> implements Line<Item> {
  length = 0;
  readonly #lines = new Map<string, Each>();

  /** Returns the line that the caller must add one item to. */
  join(key: string, create: () => Each): Each {
    const line = this.#lines.get(key) ?? create();
    this.#lines.set(key, line);
    this.length++;
    return line;
  }

  shift(): Item | undefined {
    const [first] = this.#lines;
    if (!first) return undefined;
    const [key, line] = first;
    this.#lines.delete(key);
    if (line.length > 1) this.#lines.set(key, line);
    this.length--;
    return line.shift();
  }

  pop(): Item | undefined {
    let longest: [string, Each] | undefined;
    for (const entry of this.#lines) if (entry[1].length >= (longest?.[1].length ?? 0)) longest = entry;
    if (!longest) return undefined;
    const [key, line] = longest;
    if (line.length === 1) this.#lines.delete(key);
    this.length--;
    return line.pop();
  }
}

/**
 * Audit events that wait to be stored. Tenants take turns, and so do the users of each. When it is full, the
 * tenant with the most waiting loses the newest event of its user with the most.
 */
export class AuditQueue<Item> {
  readonly #capacity: number;
  readonly #tenants = new Lines<Item, Lines<Item, Item[]>>();
  #batch: Item[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#tenants.length + this.#batch.length;
  }

  /** `item` is what is kept of the event. False if an event, this or another, had to be dropped. */
  add(event: AuditEvent, item: Item): boolean {
    const users = this.#tenants.join(event.tenantId, () => new Lines());
    users.join(auditUserOf(event), () => []).push(item);
    if (this.size <= this.#capacity) return true;
    this.#tenants.pop();
    return false;
  }

  /** The next items to store. They stay in the queue, and in every batch, until `removeBatch`. */
  batch(length: number): Item[] {
    while (this.#batch.length < length && this.#tenants.length > 0)
      this.#batch.push(this.#tenants.shift() as Item);
    return this.#batch;
  }

  removeBatch(): void {
    this.#batch = [];
  }
}
