import { setTimeout as sleep } from 'node:timers/promises';
import { newId } from '@gattway/accounts';
import type { AuditEvent } from '@gattway/gateway';
import type { GattwayError } from '@gattway/protocol';
import { AUDIT_BATCH, type CallHub, type ReportedEvent } from '../relay/uplink-protocol.ts';

const MAX_WAITING = 10_000;
const RETRY_MS = 1000;

/** Keeps audit events until the hub has stored them. */
export class AuditOutbox {
  /** Events lost because the hub was away for too long. */
  dropped = 0;
  readonly #call: CallHub;
  readonly #signal: AbortSignal;
  readonly #writer = newId();
  readonly #waiting: ReportedEvent[] = [];
  #sequence = 0;
  #sending: Promise<void> | undefined;

  constructor(call: CallHub, signal: AbortSignal) {
    this.#call = call;
    this.#signal = signal;
  }

  add(event: AuditEvent): void {
    if (this.#waiting.length >= MAX_WAITING) this.dropped++;
    else this.#waiting.push({ ...event, sequence: this.#sequence++ });
    if (!this.#signal.aborted) this.#sending ??= this.#send();
  }

  async sent(): Promise<void> {
    await this.#sending;
  }

  async #send(): Promise<void> {
    while (this.#waiting.length > 0 && !this.#signal.aborted) {
      const events = this.#waiting.slice(0, AUDIT_BATCH);
      try {
        await this.#call('audit', { writer: this.#writer, events });
        this.#waiting.splice(0, events.length);
      } catch (error) {
        // What the hub will never take must not hold up the rest.
        if ((error as GattwayError).reason === 'InvalidParams')
          this.dropped += this.#waiting.splice(0, events.length).length;
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    this.#sending = undefined;
  }
}
