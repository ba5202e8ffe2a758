import { isDeepStrictEqual } from 'node:util';
import {
  GattwayError,
  LIMITS,
  Property,
  isBlocklistedForWrites,
  isPipelined,
  maxCommandBytes,
  type Result,
  type WriteMode,
} from '@gattway/protocol';
import type { Link } from '@gattway/radio/interface';
import type { Attribute, TableView } from './attribute-table.ts';
import type { AfterReply, Client } from '../client.ts';
import { CreditWindow } from './credit-window.ts';
import type { Grant } from '../ports.ts';
import { Prompter } from './prompter.ts';
import { grantsService } from '../grants/scope.ts';
import type { LinkHolder, SharedLink } from './shared-link.ts';
import { WriteTally } from './write-tally.ts';

/** Values that a device may send between being asked to notify and answering. */
const MAX_EARLY_VALUES = 4096;

export interface ConnectionOptions {
  id: number;
  client: Client;
  grant: Grant;
  link: SharedLink;
  /** The device's name has been read from it. */
  named: (name: string) => void;
  ended: () => void;
}

/**
 * One session's GATT connection to one device. Permission is checked when an operation's turn comes,
 * because the token, the grant and the device's table can all change while it waits.
 */
export class Connection implements LinkHolder {
  readonly prompter: Prompter;
  readonly named: (name: string) => void;
  readonly #id: number;
  readonly #client: Client;
  readonly #link: SharedLink;
  readonly #onEnded: () => void;
  readonly #credit = new CreditWindow();
  readonly #writes: WriteTally;
  /** Values held back until the reply to their subscription has gone out. */
  readonly #earlyValues = new Map<number, Uint8Array[]>();
  #grant: Grant;
  #view: TableView | undefined;
  /** `draining`: the client has disconnected, and the writes accepted from it are still going out. */
  #state: 'connecting' | 'open' | 'draining' | 'ended' = 'connecting';
  /** Why the connection is ending, once it is. */
  #cause: GattwayError | undefined;
  #rejectOpening: ((error: unknown) => void) | undefined;
  #drained: Promise<void> | undefined;
  #resolveDrained: (() => void) | undefined;

  constructor({ id, client, grant, link, named, ended }: ConnectionOptions) {
    this.named = named;
    this.#id = id;
    this.#client = client;
    this.#grant = grant;
    this.#link = link;
    this.#onEnded = ended;
    this.#writes = new WriteTally((attribute, count) =>
      client.audit('write', grant.device, { attribute, count }),
    );
    this.prompter = new Prompter(client, id);
    link.join(this);
  }

  get sessionId(): string {
    return this.#client.id;
  }

  get address(): string {
    return this.#grant.device.address;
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
      if (this.#link.isDiscovered) this.discovered();
    });
    return { mtu: this.#link.mtu, window: this.#credit.window };
  }

  read(id: number): Promise<Uint8Array> {
    return this.#request((link) => link.read(this.#attribute(id).handle));
  }

  async write(id: number, value: Uint8Array, mode: WriteMode): Promise<void> {
    this.#checkWrite(value);
    await this.#request((link) => {
      const attribute = this.#attribute(id);
      const asCommand = isPipelined(attribute.characteristic?.properties ?? 0, mode);
      return this.#send(link, attribute, value, asCommand ? 'without-response' : mode);
    });
  }

  /** The client takes a command as done, so one that cannot be delivered ends the connection. */
  command(id: number, value: Uint8Array): void {
    if (this.#state !== 'open') return;
    try {
      this.#checkWrite(value);
      if (!this.#credit.accept(performance.now())) {
        throw new GattwayError('LimitExceeded', 'More write commands were sent than the credit allows.');
      }
    } catch (error) {
      return this.lost(error);
    }
    this.#link
      .run(this, 'command', (link) => this.#sendCommand(link, id, value))
      .then(
        () => this.#commandCompleted(),
        (error) => this.lost(error),
      );
  }

  subscribe(id: number, afterReply: AfterReply): Promise<void> {
    afterReply(() => this.#releaseEarlyValues(id));
    return this.#request(async (link) => {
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
    return this.#request(async (link) => {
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
    if (this.#credit.underWay === 0) return this.#end(this.#disconnected());
    this.#state = 'draining';
    this.#link.cancelRequests(this, this.#disconnected());
    await (this.#drained ??= new Promise((resolve) => (this.#resolveDrained = resolve)));
  }

  /** Applies a changed grant or token. If true, the client now waits for the table that `discovered` sends. */
  review(grant: Grant): boolean {
    this.#grant = grant;
    const earlier = this.#view;
    if (!earlier) return false;
    const changed = !isDeepStrictEqual(this.#adoptView(), earlier) && this.#link.isDiscovered;
    if (changed) this.discovering();
    return changed;
  }

  tick(): void {
    this.#writes.flushIfDue();
  }

  discovering(): void {
    if (this.#state === 'open') this.#client.notify('gatt.discovering', { connection: this.#id });
  }

  discovered(): void {
    const { services } = this.#adoptView();
    if (this.#state === 'open') this.#client.notify('gatt.services', { connection: this.#id, services });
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
    this.#writes.flush();
    if (wasConnected) this.#client.audit('disconnect', this.#grant.device, { cause: error.message });
    this.#resolveDrained?.();
    this.#onEnded();
  }

  #request<T>(operation: (link: Link) => Promise<T>): Promise<T> {
    return this.#state === 'open'
      ? this.#link.run(this, 'request', operation)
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

  #checkWrite(value: Uint8Array): void {
    if (this.#client.claims.readOnly) throw new GattwayError('TokenForbids', 'The token is read-only.');
    if (value.length > LIMITS.valueBytes) {
      throw new GattwayError('ValueTooLong', `A value has at most ${LIMITS.valueBytes} bytes.`);
    }
  }

  #sendCommand(link: Link, id: number, value: Uint8Array): Promise<void> {
    try {
      const attribute = this.#attribute(id);
      if (!isPipelined(attribute.characteristic?.properties ?? 0, 'without-response')) {
        throw new GattwayError('NotSupported', 'This attribute does not declare writes without response.');
      }
      return this.#send(link, attribute, value, 'without-response');
    } catch (error) {
      // At once, or the commands behind this one would reach the device without it.
      this.lost(error);
      throw error;
    }
  }

  #send(link: Link, { handle, uuid }: Attribute, value: Uint8Array, mode: WriteMode): Promise<void> {
    this.#checkWrite(value);
    if (isBlocklistedForWrites(uuid, this.#client.claims.exemptions)) {
      throw new GattwayError('Blocklisted', 'The blocklist forbids writes to this attribute.');
    }
    const maxBytes = maxCommandBytes(link.mtu);
    if (mode === 'without-response' && value.length > maxBytes) {
      throw new GattwayError(
        'ValueTooLong',
        `On this link a write without response has at most ${maxBytes} bytes.`,
      );
    }
    this.#writes.add(uuid);
    return link.write(handle, value, mode);
  }

  #commandCompleted(): void {
    const credit = this.#credit;
    const isDue = credit.complete(performance.now(), this.#client.roundTripMs);
    if (this.#state === 'draining' && credit.underWay === 0) this.#end(this.#disconnected());
    if (this.#state !== 'open' || !isDue) return;
    this.#client.notify('gatt.credit', {
      connection: this.#id,
      completed: credit.completed,
      window: credit.window,
    });
  }

  #releaseEarlyValues(attribute: number): void {
    const values = this.#earlyValues.get(attribute) ?? [];
    this.#earlyValues.delete(attribute);
    for (const value of values) this.value(attribute, value);
  }
}
