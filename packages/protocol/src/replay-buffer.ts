import type { Message } from './rpc.ts';

const MEMBER_BYTES = 16;

/** About what a message, or any part of one, costs to keep or to send. */
export function weigh(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  let bytes = 0;
  if (typeof value === 'object') {
    for (const key in value) bytes += MEMBER_BYTES + weigh((value as Record<string, unknown>)[key]);
  }
  return bytes;
}

/** The counted messages that one end has sent and the other has not yet acknowledged. */
export class ReplayBuffer {
  #messages: Message[] = [];
  #acknowledged = 0;
  #bytes = 0;

  /** How many messages were ever added. */
  get sent(): number {
    return this.#acknowledged + this.#messages.length;
  }

  /** The weight of what is kept. The owner bounds it. */
  get bytes(): number {
    return this.#bytes;
  }

  get unacknowledged(): readonly Message[] {
    return this.#messages;
  }

  add(message: Message): void {
    this.#messages.push(message);
    this.#bytes += weigh(message);
  }

  /** Forgets the first `received` messages. False if the peer cannot have received that many, or that few. */
  acknowledge(received: number): boolean {
    if (received < this.#acknowledged || received > this.sent) return false;
    for (const message of this.#messages.splice(0, received - this.#acknowledged))
      this.#bytes -= weigh(message);
    this.#acknowledged = received;
    return true;
  }
}
