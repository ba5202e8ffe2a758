import type { AuditEvent, Logger } from '@gattway/gateway';
import { newId } from '../secrets.ts';
import { auditIdAt } from './audit-id.ts';
import { batchesOf } from './batches.ts';
import type { Store } from './store.ts';
import type { AuditRow, Database } from './tables.ts';

const ROWS_PER_INSERT = 100;
const FLUSH_AT = 1000;
const MAX_WAITING = 10_000;

/** `writer` is hex, and keeps ids apart between those who count their own events. */
export function auditRowOf(event: AuditEvent, writer: string, sequence: number): AuditRow {
  const id = auditIdAt(event.at) + writer.slice(0, 8) + sequence.toString(16).padStart(10, '0');
  return { id, at: event.at, tenant_id: event.tenantId, event: JSON.stringify(event) };
}

/** A writer that was not told of its success tries again, so rows that are already there are skipped. */
export async function insertAuditRows(db: Database, rows: AuditRow[]): Promise<void> {
  for (const batch of batchesOf(rows, ROWS_PER_INSERT)) {
    await db
      .insertInto('audit')
      .values(batch)
      .onConflict((conflict) => conflict.column('id').doNothing())
      .execute();
  }
}

/** Collects events and writes them in batches, to spare an SD card. */
export class AuditLog {
  /** Events lost because the store could not be written for too long. */
  dropped = 0;
  readonly #store: Store;
  readonly #log: Logger;
  readonly #flushMs: number;
  readonly #writer = newId();
  readonly #waiting: AuditRow[] = [];
  #sequence = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing = Promise.resolve();
  #closed = false;

  constructor(store: Store, log: Logger, flushMs = 10_000) {
    this.#store = store;
    this.#log = log;
    this.#flushMs = flushMs;
  }

  record(event: AuditEvent): void {
    if (this.#waiting.length >= MAX_WAITING) {
      this.dropped++;
      return;
    }
    this.#waiting.push(auditRowOf(event, this.#writer, this.#sequence++));
    if (this.#waiting.length === FLUSH_AT) void this.flush();
    else this.#schedule();
  }

  /** Never rejects: what cannot be written is kept for the next batch. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#writing = this.#writing.then(() => this.#write()));
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.flush();
  }

  #schedule(): void {
    if (!this.#closed) this.#timer ??= setTimeout(() => void this.flush(), this.#flushMs).unref();
  }

  async #write(): Promise<void> {
    const batch = [...this.#waiting];
    if (batch.length === 0) return;
    try {
      await this.#store.db.transaction().execute((transaction) => insertAuditRows(transaction, batch));
      this.#waiting.splice(0, batch.length);
    } catch (err) {
      this.#log.error({ err, waiting: batch.length, dropped: this.dropped }, 'Cannot write the audit log');
      this.#schedule();
    }
  }
}
