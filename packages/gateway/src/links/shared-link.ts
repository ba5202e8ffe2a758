import { DEFAULT_MTU, GattwayError, PRIORITIES, type Priority } from '@gattway/protocol';
import type { Advertisement, Link, LinkListener } from '@gattway/radio/interface';
import type { Logger } from '../ports.ts';
import { AttributeTable } from './attribute-table.ts';
import type { BondOwners } from './bond-owners.ts';
import { OperationQueue, type OperationKind } from './operation-queue.ts';
import type { Prompter } from './prompter.ts';
import { Subscriptions, type Subscriber } from './subscriptions.ts';
import { TableLoader, type TableUser } from './table-loader.ts';

/** Service Changed this soon after subscriptions were restored may be the device's echo of that. */
const ECHO_MS = 1000;

/** One session's use of a link. */
export interface LinkHolder extends Subscriber, TableUser {
  readonly sessionId: string;
  readonly prompter: Prompter;
  readonly priority: Priority;
  /** Asks for the rest of a table that was only previewed. */
  completeTable(): void;
  mtuChanged(mtu: number): void;
  named(name: string): void;
  lost(error: unknown): void;
}

export interface SharedLinkOptions {
  tenantId: string;
  tenantName: string;
  bonds: BondOwners | undefined;
  log: Logger;
  advertisement: Advertisement;
  /** Given if the device's name is to be read from it. */
  named: ((name: string) => void) | undefined;
  connect(listener: LinkListener, signal: AbortSignal): Promise<Link>;
}

/** A link that one tenant's sessions share. It lasts while any of them holds or awaits it. */
export class SharedLink {
  readonly tenantId: string;
  readonly tenantName: string;
  /** Choosers show this, since a device stops advertising once it is connected. */
  readonly advertisement: Advertisement;
  readonly holders = new Set<LinkHolder>();
  readonly table = new AttributeTable();
  readonly subscriptions = new Subscriptions();
  readonly loader = new TableLoader(this.table, {
    runFirst: (work) => {
      const link = this.#link;
      if (link && !this.isClosing) this.#queue.addFirst(() => work(link)).catch((error) => this.close(error));
    },
    replaced: async (link, { hasChanged, hasGrown }) => {
      this.subscriptions.adopt(this.table);
      if (hasChanged && (hasGrown || !this.#mayBeEcho)) await this.#restoreSubscriptions(link);
    },
  });
  /** Rejects if the link never comes up. */
  readonly opened: Promise<void>;
  /** Resolves once the radio has let go of the device. */
  readonly closed: Promise<void>;
  readonly #log: Logger;
  readonly #queue = new OperationQueue();
  readonly #closing = new AbortController();
  #link: Link | undefined;
  /** Who last did something to the device, and so is taken to have caused any pairing. */
  #lastActor: LinkHolder | undefined;
  #restoredAt = -Infinity;
  #mayBeEcho = false;

  constructor(options: SharedLinkOptions) {
    this.tenantId = options.tenantId;
    this.tenantName = options.tenantName;
    this.advertisement = options.advertisement;
    this.#log = options.log;
    const { signal } = this.#closing;
    this.opened = options.connect(this.#listener(options.bonds), signal).then((link) => {
      this.#link = link;
      if (!this.isClosing) options.bonds?.noteLink(this.advertisement.address);
      signal.throwIfAborted();
      if (options.named) void this.#readName(link, options.named);
    });
    const settled = this.opened.catch((error) => this.close(error));
    this.closed = new Promise((resolve) => signal.addEventListener('abort', resolve))
      .then(() => settled)
      .then(() => this.#link?.disconnect());
  }

  get isClosing(): boolean {
    return this.#closing.signal.aborted;
  }

  get isOpen(): boolean {
    return this.#link !== undefined && !this.isClosing;
  }

  get mtu(): number {
    return this.#link?.mtu ?? DEFAULT_MTU;
  }

  join(holder: LinkHolder): void {
    this.holders.add(holder);
    this.#lastActor ??= holder;
    this.applyPriority();
  }

  /** The link has the highest of its holders' priorities. */
  applyPriority(): void {
    const wanted = new Set([...this.holders].map(({ priority }) => priority));
    const highest = PRIORITIES.find((priority) => wanted.has(priority));
    if (highest) this.#link?.setPriority?.(highest);
  }

  /** Queues an operation behind the holder's earlier ones, and behind discovery. */
  run<T>(
    holder: LinkHolder | undefined,
    kind: OperationKind,
    operation: (link: Link) => Promise<T>,
  ): Promise<T> {
    const link = this.#link;
    if (!link || this.isClosing)
      return Promise.reject(new GattwayError('Disconnected', 'The link is not up.'));
    return this.#queue.add(holder ?? this, kind, () => {
      if (holder) this.#lastActor = holder;
      return operation(link);
    });
  }

  /** Cancels a holder's waiting operations, except the writes that it was told had been accepted. */
  cancelRequests(holder: LinkHolder, error: Error): void {
    this.#queue.cancel(holder, error, { keepCommands: true });
  }

  /** Ends subscriptions without the holder waiting for the device. */
  dropSubscriptions(holder: LinkHolder, matches: (attribute: number) => boolean): void {
    if (!this.subscriptions.remove(holder, matches)) return;
    // If the device refuses, its values simply reach nobody.
    this.run(undefined, 'request', (link) => this.subscriptions.silenceUnwanted(link)).catch(() => undefined);
  }

  leave(holder: LinkHolder, error: Error): void {
    this.holders.delete(holder);
    this.applyPriority();
    this.loader.remove(holder);
    holder.prompter.decline();
    this.#queue.cancel(holder, error);
    if (this.holders.size === 0) this.close(error);
    else this.dropSubscriptions(holder, () => true);
  }

  /** Ends the link for every holder. */
  close(error: unknown): void {
    if (this.isClosing) return;
    this.#logEnd(error);
    this.#closing.abort(error);
    this.#queue.cancelAll(error as Error);
    for (const holder of this.holders) holder.lost(error);
  }

  #logEnd(error: unknown): void {
    const { reason, message } = error as Partial<GattwayError>;
    const details = { address: this.advertisement.address, tenant: this.tenantName, reason, cause: message };
    if (this.#link) this.#log.info(details, 'A link ended');
    // A client can have an attempt refused or aborted thousands of times a second.
    else this.#log[reason === 'ConnectFailed' ? 'info' : 'debug'](details, 'A connection attempt ended');
  }

  async #readName(link: Link, named: (name: string) => void): Promise<void> {
    const name = await link.readName?.().catch(() => undefined);
    if (!name) return;
    this.advertisement.name = name;
    named(name);
    for (const holder of this.holders) holder.named(name);
  }

  #listener(bonds: BondOwners | undefined): LinkListener {
    const { tenantId, tenantName } = this;
    return {
      value: (handle, value) => {
        const attribute = this.table.byHandle(handle);
        if (attribute) this.subscriptions.deliver(attribute.id, value);
      },
      servicesChanged: () => {
        this.#mayBeEcho = performance.now() - this.#restoredAt < ECHO_MS;
        this.loader.servicesChanged();
      },
      previewsCompleted: () => this.holders.forEach((holder) => holder.completeTable()),
      mtuChanged: (mtu) => this.holders.forEach((holder) => holder.mtuChanged(mtu)),
      closed: (reason) => this.close(new GattwayError('Disconnected', reason)),
      pairing: {
        checkBond: async (address, keeper) => bonds?.check(address, tenantId, keeper),
        checkUnlisted: async (address) => bonds?.checkUnlisted(address, tenantId),
        bonded: (address, keeper) =>
          bonds?.record(address, { tenantId, tenantName }, this.advertisement.name, keeper),
        keyLost: (address) => bonds?.noteLostKey(address),
        ask: async (prompt, signal) => {
          const actor = this.#lastActor;
          return actor && this.holders.has(actor) ? actor.prompter.ask(prompt, signal) : false;
        },
      },
    };
  }

  async #restoreSubscriptions(link: Link): Promise<void> {
    if (this.subscriptions.size === 0) return;
    this.#restoredAt = Infinity;
    const restoring = this.subscriptions.restore(link, (characteristic, { message }) => {
      const details = { address: this.advertisement.address, characteristic, cause: message };
      this.#log.warn(details, 'A device refused to be subscribed to again after its services changed');
    });
    await restoring.finally(() => (this.#restoredAt = performance.now()));
  }
}
