import { setTimeout as sleep } from 'node:timers/promises';
import { newId } from '@gattway/accounts';
import { AuditQueue, type AuditEvent } from '@gattway/gateway';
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
  readonly #waiting = new AuditQueue<ReportedEvent>(MAX_WAITING);
  #sequence = 0;
  #reportedDrops = 0;
  #sending: Promise<void> | undefined;

  constructor(call: CallHub, signal: AbortSignal) {
    this.#call = call;
    this.#signal = signal;
  }

  add(event: AuditEvent): void {
    if (!this.#waiting.add(event, { ...event, sequence: this.#sequence++ })) this.dropped++;
    if (!this.#signal.aborted) this.#sending ??= this.#send();
  }

  async sent(): Promise<void> {
    await this.#sending;
  }

  async #send(): Promise<void> {
    while (this.#waiting.size > 0 && !this.#signal.aborted) {
      const events = this.#waiting.batch(AUDIT_BATCH);
      try {
        const dropped = this.dropped - this.#reportedDrops;
        await this.#call('audit', { writer: this.#writer, events, dropped });
        this.#reportedDrops += dropped;
        this.#waiting.removeBatch();
      } catch (error) {
        // What the hub will never take must not hold up the rest.
        if ((error as GattwayError).reason === 'InvalidParams') {
          this.dropped += events.length;
          this.#waiting.removeBatch();
        }
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    this.#sending = undefined;
  }
}
