import { AuditQueue, type AuditEvent, type Logger } from '@gattway/gateway';
import { newId } from '../secrets.ts';
import { SerialTask } from '../serial-task.ts';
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
  readonly #waiting = new AuditQueue<AuditRow>(MAX_WAITING);
  readonly #writing = new SerialTask(() => this.#write());
  #sequence = 0;

  constructor(store: Store, log: Logger, flushMs = 10_000) {
    this.#store = store;
    this.#log = log;
    this.#flushMs = flushMs;
  }

  record(event: AuditEvent): void {
    if (!this.#waiting.add(event, auditRowOf(event, this.#writer, this.#sequence++))) this.dropped++;
    if (this.#waiting.size === FLUSH_AT) void this.flush();
    else this.#writing.schedule(this.#flushMs);
  }

  /** Never rejects: what cannot be written is kept for the next batch. */
  flush(): Promise<void> {
    return this.#writing.run();
  }

  close(): Promise<void> {
    return this.#writing.finish();
  }

  async #write(): Promise<void> {
    try {
      for (let left = this.#waiting.size; left > 0; left -= FLUSH_AT) {
        const batch = this.#waiting.batch(FLUSH_AT);
        await this.#store.db.transaction().execute((transaction) => insertAuditRows(transaction, batch));
        this.#waiting.removeBatch();
      }
      if (this.#waiting.size >= FLUSH_AT) void this.flush();
    } catch (err) {
      this.#log.error(
        { err, waiting: this.#waiting.size, dropped: this.dropped },
        'Cannot write the audit log',
      );
      this.#writing.schedule(this.#flushMs);
    }
  }
}
