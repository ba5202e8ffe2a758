import { GattwayError } from '@gattway/protocol';
import type { Link } from '@gattway/radio/interface';
import type { AttributeTable } from './attribute-table.ts';

const MAX_CHANGES_IN_A_ROW = 8;

/** A connection, as one that waits for services. */
export interface TableUser {
  /** The UUIDs of the services that it may use, or `undefined` for all. */
  readonly wantedServices: string[] | undefined;
  /** Whether it can begin with a preview, which lacks descriptors and includes. */
  readonly acceptsPreview: boolean;
  /** The device's table has changed. `discovered` follows. */
  discovering(): void;
  discovered(isPreview: boolean): void;
}

export interface TableLoaderHost {
  /** Runs before every operation that waits, and ends the link if it fails. */
  runFirst(work: (link: Link) => Promise<void>): void;
  /** The table has been replaced. `hasChanged` says that the device changed it, and `hasGrown` that ids are new. */
  replaced(link: Link, news: { hasChanged: boolean; hasGrown: boolean }): Promise<void>;
}

/** Fills a link's table with the services that its connections want, and no others. */
export class TableLoader {
  readonly #table: AttributeTable;
  readonly #host: TableLoaderHost;
  readonly #users = new Set<TableUser>();
  readonly #waiting = new Set<TableUser>();
  /** The UUIDs that the table is complete for, or `undefined` for all; and those that it has a preview of. */
  #discovered: Set<string> | undefined = new Set();
  #previewed = new Set<string>();
  #hasChanged = false;
  #isLoading = false;

  constructor(table: AttributeTable, host: TableLoaderHost) {
    this.#table = table;
    this.#host = host;
  }

  isWaiting(user: TableUser): boolean {
    return this.#waiting.has(user);
  }

  /** Whether the table has all that a user wants now. */
  covers({ wantedServices, acceptsPreview }: TableUser, orPreview = acceptsPreview): boolean {
    const discovered = this.#discovered;
    if (!discovered) return true;
    return (
      wantedServices?.every((uuid) => discovered.has(uuid) || (orPreview && this.#previewed.has(uuid))) ??
      false
    );
  }

  /** Calls the user's `discovered` when the table has what it wants, which may be at once. */
  request(user: TableUser): void {
    this.#users.add(user);
    this.#waiting.add(user);
    this.#answer();
    this.#load();
  }

  remove(user: TableUser): void {
    this.#users.delete(user);
    this.#waiting.delete(user);
  }

  servicesChanged(): void {
    for (const user of this.#users) {
      if (!this.#waiting.has(user)) user.discovering();
      this.#waiting.add(user);
    }
    this.#hasChanged = true;
    this.#discovered = new Set();
    this.#previewed = new Set();
    this.#load();
  }

  #load(): void {
    if (this.#isLoading || this.#waiting.size === 0) return;
    this.#isLoading = true;
    this.#host.runFirst(async (link) => {
      for (let changes = 0; this.#waiting.size > 0; this.#answer()) {
        if (this.#hasChanged && ++changes > MAX_CHANGES_IN_A_ROW) {
          throw new GattwayError('BadResponse', 'The device keeps changing its services.');
        }
        await this.#loadOnce(link).catch((error: unknown) => {
          // A table that changes while it is read may well fail to read.
          if (!this.#hasChanged || (error as GattwayError).reason === 'Disconnected') throw error;
        });
      }
      this.#isLoading = false;
    });
  }

  async #loadOnce(link: Link): Promise<void> {
    const hasChanged = this.#hasChanged;
    this.#hasChanged = false;
    const users = [...this.#waiting];
    const lists = users.map(({ wantedServices }) => wantedServices);
    const wanted = lists.every((list) => list !== undefined) ? [...new Set(lists.flat())] : undefined;
    const mayPreview = wanted && !hasChanged && users.every(({ acceptsPreview }) => acceptsPreview);
    const preview = mayPreview ? await link.preview?.(wanted) : undefined;
    const hasGrown = this.#table.replace(preview ?? (await link.discover(wanted)));
    await this.#host.replaced(link, { hasChanged, hasGrown });
    if (this.#hasChanged) return;
    if (!wanted) this.#discovered = undefined;
    for (const uuid of wanted ?? []) (preview ? this.#previewed : this.#discovered)?.add(uuid);
  }

  #answer(): void {
    if (this.#hasChanged) return;
    for (const user of this.#waiting) {
      if (!this.covers(user)) continue;
      this.#waiting.delete(user);
      user.discovered(!this.covers(user, false));
    }
  }
}
