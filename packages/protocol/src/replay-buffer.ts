import type { Message } from './rpc.ts';

const OVERHEAD_BYTES = 128;

/** About what a message costs to keep or to send. */
export function weigh(message: Message): number {
  const body = 'method' in message ? message.params : 'result' in message ? message.result : undefined;
  const value = (body as { value?: Uint8Array } | undefined)?.value;
  return OVERHEAD_BYTES + (value?.length ?? 0);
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
