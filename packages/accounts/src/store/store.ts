import { hashOf } from '../secrets.ts';
import { insertChange, type Change } from './change-log.ts';
import type { StoreErrorCounts } from './store-error.ts';
import type { Database } from './tables.ts';

export interface Revisions {
  /** Grows with every change. */
  latest: number;
  /** Grows when a change deletes a grant. */
  grants: number;
}

/** Enters a change in the audit log, in the transaction that makes it. Once for each change. */
export type RecordChange = (change: Change) => Promise<void>;

/** A migrated database, which other processes may be using too. */
export class Store {
  readonly db: Database;
  readonly errors: StoreErrorCounts;
  /** Whose its changes are recorded as. */
  readonly actor: string;
  readonly #persist: (() => Promise<void>) | undefined;

  /** `persist` is for a database whose commits do not by themselves survive a power cut. */
  constructor(db: Database, errors: StoreErrorCounts, persist?: () => Promise<void>, actor = 'local') {
    this.errors = errors;
    this.db = db;
    this.#persist = persist;
    this.actor = actor;
  }

  /** The same database, with its changes recorded as someone else's. */
  actingAs(actor: string): Store {
    return new Store(this.db, this.errors, this.#persist, actor);
  }

  /** Makes a change that live sessions must learn of. Changes run one at a time, across processes. */
  async change<Result>(
    work: (transaction: Database, record: RecordChange) => Promise<Result>,
  ): Promise<Result> {
    const result = await this.db.transaction().execute(async (transaction) => {
      // Writing first takes the lock, so what `work` reads cannot change under it.
      const { revision } = await transaction
        .updateTable('meta')
        .set((eb) => ({ revision: eb('revision', '+', 1) }))
        .returning('revision')
        .executeTakeFirstOrThrow();
      return work(transaction, (change) => insertChange(transaction, change, this.actor, revision));
    });
    await this.#persist?.();
    return result;
  }

  revisions(): Promise<Revisions> {
    return this.db
      .selectFrom('meta')
      .select(['revision as latest', 'grants_revision as grants'])
      .executeTakeFirstOrThrow();
  }

  async deviceIdKey(): Promise<Uint8Array> {
    const meta = await this.db.selectFrom('meta').select('device_id_key').executeTakeFirstOrThrow();
    return Buffer.from(meta.device_id_key, 'hex');
  }

  /** The same for every process that uses this database, and no secret. */
  async id(): Promise<string> {
    return hashOf(Buffer.from(await this.deviceIdKey()).toString('hex')).slice(0, 16);
  }

  close(): Promise<void> {
    return this.db.destroy();
  }
}
