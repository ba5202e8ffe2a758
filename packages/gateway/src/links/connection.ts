import { isDeepStrictEqual } from 'node:util';
import {
  GattwayError,
  Property,
  type Params,
  type Priority,
  type Result,
  type WriteMode,
} from '@gattway/protocol';
import type { Link } from '@gattway/radio/interface';
import type { AfterReply, Client } from '../client.ts';
import { grantsService } from '../grants/scope.ts';
import type { Grant } from '../ports.ts';
import type { Attribute, TableView } from './attribute-table.ts';
import type { OperationKind } from './operation-queue.ts';
import { Prompter } from './prompter.ts';
import { radioCannot } from './radio-cannot.ts';
import type { LinkHolder, SharedLink } from './shared-link.ts';
import { Writer } from './writer.ts';

/** Values that a device may send between being asked to notify and answering. */
const MAX_EARLY_VALUES = 4096;

export interface ConnectionOptions {
  id: number;
  client: Client;
  grant: Grant;
  link: SharedLink;
  acceptsPreview: boolean;
  /** The device's name has been read from it. */
  named: (name: string) => void;
  ended: () => void;
}

/**
 * One session's GATT connection to one device. Permission is checked when an operation's turn comes,
 * because the token, the grant and the device's table can all change while it waits.
 */
export class Connection implements LinkHolder {
  acceptsPreview: boolean;
  priority: Priority = 'balanced';
  readonly prompter: Prompter;
  readonly named: (name: string) => void;
  readonly #id: number;
  readonly #client: Client;
  readonly #link: SharedLink;
  readonly #onEnded: () => void;
  readonly #writer: Writer;
  /** Values held back until the reply to their subscription has gone out. */
  readonly #earlyValues = new Map<number, Uint8Array[]>();
  #grant: Grant;
  #view: TableView | undefined;
  #hasPreview = false;
  /** `draining`: the client has disconnected, and the writes accepted from it are still going out. */
  #state: 'connecting' | 'open' | 'draining' | 'ended' = 'connecting';
  /** Why the connection is ending, once it is. */
  #cause: GattwayError | undefined;
  #rejectOpening: ((error: unknown) => void) | undefined;
  #drained: Promise<void> | undefined;
  #resolveDrained: (() => void) | undefined;

  constructor({ id, client, grant, link, acceptsPreview, named, ended }: ConnectionOptions) {
    this.acceptsPreview = acceptsPreview;
    this.named = named;
    this.#id = id;
    this.#client = client;
    this.#grant = grant;
    this.#link = link;
    this.#onEnded = ended;
    this.#writer = new Writer(client, {
      run: (kind, operation) => this.#run(kind, operation),
      attribute: (attribute) => this.#attribute(attribute),
      audit: (attribute, count) => client.audit('write', grant.device, { attribute, count }),
      commandSent: (credit) => {
        if (this.#state === 'draining' && this.#writer.credit.underWay === 0) this.#end(this.#disconnected());
        if (this.#state === 'open' && credit) client.notify('gatt.credit', { connection: id, ...credit });
      },
      commandFailed: (error) => this.lost(error),
    });
    this.prompter = new Prompter(client, id);
    link.join(this);
  }

  get sessionId(): string {
    return this.#client.id;
  }

  get device(): Grant['device'] {
    return this.#grant.device;
  }

  get wantedServices(): string[] | undefined {
    const { claims } = this.#client;
    return (this.#grant.services ?? claims.services)?.filter((uuid) =>
      grantsService(claims, this.#grant, uuid),
    );
  }

  async open(afterReply: AfterReply): Promise<Result<'gatt.connect'>> {
    await new Promise((resolve, reject) => {
      this.#rejectOpening = reject;
      this.#link.opened.then(resolve, reject);
    });
    afterReply(() => {
      if (this.#state !== 'connecting') return this.#notifyDisconnected(this.#disconnected());
      this.#state = 'open';
      this.#client.audit('connect', this.#grant.device);
      this.requestTable();
    });
    return { mtu: this.#link.mtu, window: this.#writer.credit.window };
  }

  read(id: number): Promise<Uint8Array> {
    return this.#run('request', (link) => link.read(this.#attribute(id).handle));
  }

  write(id: number, value: Uint8Array, mode: WriteMode): Promise<void> {
    return this.#writer.request(id, value, mode);
  }

  writeReliably(writes: Params<'gatt.writeReliably'>['writes']): Promise<void> {
    return this.#writer.reliably(writes);
  }

  readRssi(): Promise<number> {
    return this.#run('request', (link) => link.readRssi?.() ?? Promise.reject(radioCannot('read the RSSI')));
  }

  describeLink(): Promise<Result<'gatt.link'>> {
    return this.#run('request', (link) => Promise.resolve({ mtu: link.mtu, ...link.parameters }));
  }

  setPriority(priority: Priority): Promise<void> {
    return this.#run('request', (link) => {
      if (!link.setPriority) return Promise.reject(radioCannot('set a priority'));
      this.priority = priority;
      return Promise.resolve(this.#link.applyPriority());
    });
  }

  command(id: number, value: Uint8Array): void {
    if (this.#state === 'open') this.#writer.command(id, value);
  }

  subscribe(id: number, afterReply: AfterReply): Promise<void> {
    afterReply(() => this.#releaseEarlyValues(id));
    return this.#run('request', async (link) => {
      const { characteristic } = this.#attribute(id);
      if (!characteristic || !(characteristic.properties & (Property.notify | Property.indicate))) {
        throw new GattwayError('NotSupported', 'This attribute neither notifies nor indicates.');
      }
      if (!this.#earlyValues.has(id)) this.#earlyValues.set(id, []);
      try {
        await this.#link.subscriptions.add(link, id, characteristic, this);
      } catch (error) {
        this.#earlyValues.delete(id);
        throw error;
      }
    });
  }

  unsubscribe(id: number): Promise<void> {
    return this.#run('request', async (link) => {
      const { subscriptions } = this.#link;
      const attribute = this.#attribute(id);
      if (subscriptions.remove(this, (other) => other === attribute.id))
        await subscriptions.silenceUnwanted(link);
    });
  }

  /** The client's own disconnect: aborts an attempt, or first delivers the commands that were accepted. */
  async disconnect(cause: GattwayError): Promise<void> {
    if (this.#state === 'connecting')
      return this.#end(new GattwayError('Aborted', 'The attempt was aborted.'));
    this.#cause ??= cause;
    if (this.#writer.credit.underWay === 0) return this.#end(this.#disconnected());
    this.#state = 'draining';
    this.#link.cancelRequests(this, this.#disconnected());
    await (this.#drained ??= new Promise((resolve) => (this.#resolveDrained = resolve)));
  }

  /** Applies a changed grant or token. If true, the client now waits for the table that `requestTable` sends. */
  review(grant: Grant): boolean {
    this.#grant = grant;
    const earlier = this.#view;
    if (!earlier) return false;
    const { loader } = this.#link;
    const differs = !isDeepStrictEqual(this.#adoptView(), earlier);
    const changed = !loader.isWaiting(this) && (differs || !loader.covers(this));
    if (changed) this.discovering();
    return changed;
  }

  /** The client is sent its table once the link has all of it. */
  requestTable(): void {
    if (this.#state === 'open') this.#link.loader.request(this);
  }

  completeTable(): void {
    if (!this.#hasPreview) return;
    this.acceptsPreview = false;
    this.requestTable();
  }

  tick(): void {
    this.#writer.tally.flushIfDue();
  }

  discovering(): void {
    if (this.#state === 'open') this.#client.notify('gatt.discovering', { connection: this.#id });
  }

  discovered(isPreview: boolean): void {
    const { services } = this.#adoptView();
    this.#hasPreview = isPreview;
    // A client never goes back from a whole table to a preview.
    this.acceptsPreview = isPreview;
    if (this.#state !== 'open') return;
    this.#client.notify('gatt.services', {
      connection: this.#id,
      services,
      ...(isPreview && { preview: true }),
    });
  }

  mtuChanged(mtu: number): void {
    if (this.#state === 'open') this.#client.notify('gatt.mtu', { connection: this.#id, mtu });
  }

  value(attribute: number, value: Uint8Array): void {
    if (this.#state !== 'open') return;
    const early = this.#earlyValues.get(attribute);
    if (!early) this.#client.notify('gatt.value', { connection: this.#id, attribute, value });
    else if (early.push(value) > MAX_EARLY_VALUES) {
      this.lost(new GattwayError('BadResponse', 'The device notifies without answering the subscription.'));
    }
  }

  lost(error: unknown): void {
    if (this.#state === 'ended') return;
    const cause = this.#client.explain(error);
    if (this.#state === 'open') this.#notifyDisconnected(cause);
    this.#end(cause);
  }

  #notifyDisconnected(error: GattwayError): void {
    this.#client.notify('gatt.disconnected', { connection: this.#id, error: error.toWire() });
  }

  #disconnected(): GattwayError {
    return new GattwayError('Disconnected', this.#cause?.message ?? 'The connection is not open.');
  }

  #end(error: GattwayError): void {
    if (this.#state === 'ended') return;
    const wasConnected = this.#state !== 'connecting';
    this.#state = 'ended';
    this.#cause = error;
    this.#rejectOpening?.(error);
    this.#link.leave(this, error);
    this.#writer.tally.flush();
    if (wasConnected) this.#client.audit('disconnect', this.#grant.device, { cause: error.message });
    this.#resolveDrained?.();
    this.#onEnded();
  }

  #run<T>(kind: OperationKind, operation: (link: Link) => Promise<T>): Promise<T> {
    return this.#state === 'open'
      ? this.#link.run(this, kind, operation)
      : Promise.reject(this.#disconnected());
  }

  #currentView(): TableView {
    const { claims } = this.#client;
    return this.#link.table.view((uuid) => grantsService(claims, this.#grant, uuid), claims.exemptions);
  }

  #adoptView(): TableView {
    const view = (this.#view = this.#currentView());
    this.#link.dropSubscriptions(this, (id) => !view.attributeIds.has(id));
    return view;
  }

  /** An attribute that is hidden looks just like one that is absent. */
  #attribute(id: number): Attribute {
    const attribute = this.#view?.attributeIds.has(id) && this.#link.table.byId(id);
    if (!attribute) throw new GattwayError('UnknownAttribute', 'This connection has no such attribute.');
    return attribute;
  }

  #releaseEarlyValues(attribute: number): void {
    const values = this.#earlyValues.get(attribute) ?? [];
    this.#earlyValues.delete(attribute);
    for (const value of values) this.value(attribute, value);
  }
}
