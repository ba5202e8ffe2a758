import { batchesOf, SerialTask, type Store } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';

const GATHER_MS = 100;
const RETRY_MS = 5000;

export interface Sighted {
  id: string;
  version: string | null;
  seenAt: number;
}

/** Stores when gateways were last seen, and their versions. Those seen in the same second share a write. */
export class Presence {
  readonly #store: Store;
  readonly #log: Logger;
  readonly #unwritten = new Map<string, Sighted>();
  readonly #writing = new SerialTask(() => this.#write());

  constructor(store: Store, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  note({ id, version, seenAt }: Sighted): void {
    this.#unwritten.set(id, { id, version, seenAt: seenAt - (seenAt % 1000) });
    this.#writing.schedule(GATHER_MS);
  }

  close(): Promise<void> {
    return this.#writing.finish();
  }

  async #write(): Promise<void> {
    const groups = new Map<string, Sighted[]>();
    for (const each of this.#unwritten.values()) {
      const key = `${each.seenAt} ${each.version}`;
      if (!groups.get(key)?.push(each)) groups.set(key, [each]);
    }
    try {
      for (const batch of [...groups.values()].flatMap((group) => [...batchesOf(group)])) {
        const { version, seenAt } = batch[0] as Sighted;
        const ids = batch.map(({ id }) => id);
        await this.#store.db
          .updateTable('gateways')
          .set({ version, last_seen_at: seenAt })
          .where('id', 'in', ids)
          // A node may notice late that a gateway has left it for another.
          .where((eb) => eb('last_seen_at', 'is', null).or('last_seen_at', '<=', seenAt))
          .execute();
        for (const each of batch) if (this.#unwritten.get(each.id) === each) this.#unwritten.delete(each.id);
      }
    } catch (err) {
      this.#log.warn({ err }, 'Cannot store when gateways were last seen');
      this.#writing.schedule(RETRY_MS);
    }
  }
}
