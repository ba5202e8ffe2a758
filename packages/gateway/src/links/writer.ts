import {
  GattwayError,
  LIMITS,
  isBlocklistedForWrites,
  isPipelined,
  maxCommandBytes,
  type WriteMode,
} from '@gattway/protocol';
import type { Link } from '@gattway/radio/interface';
import type { Client } from '../client.ts';
import type { Attribute } from './attribute-table.ts';
import { CreditWindow } from './credit-window.ts';
import type { OperationKind } from './operation-queue.ts';
import { radioCannot } from './radio-cannot.ts';
import { WriteTally } from './write-tally.ts';

/** What a writer needs of its connection. */
export interface WriterHost {
  /** Queues an operation behind the connection's earlier ones. */
  run(kind: OperationKind, operation: (link: Link) => Promise<void>): Promise<void>;
  /** Throws unless the connection may use this attribute now. */
  attribute(id: number): Attribute;
  audit(attribute: string, count: number): void;
  /** A command has gone out. `credit` is given when the client should be told of it. */
  commandSent(credit: { completed: number; window: number } | undefined): void;
  /** The client takes a command as done, so one that cannot be delivered must end the connection. */
  commandFailed(error: unknown): void;
}

/**
 * One connection's writes: their checks, their audit events, and the credit under which commands are
 * pipelined.
 */
export class Writer {
  readonly credit = new CreditWindow();
  readonly tally: WriteTally;
  readonly #client: Client;
  readonly #host: WriterHost;

  constructor(client: Client, host: WriterHost) {
    this.#client = client;
    this.#host = host;
    this.tally = new WriteTally((attribute, count) => host.audit(attribute, count));
  }

  async request(id: number, value: Uint8Array, mode: WriteMode): Promise<void> {
    this.#check(value);
    await this.#host.run('request', (link) => {
      const attribute = this.#host.attribute(id);
      const asCommand = isPipelined(attribute.characteristic?.properties ?? 0, mode);
      return this.#send(link, attribute, value, asCommand ? 'without-response' : mode);
    });
  }

  /** Nothing is sent unless every write is allowed. */
  async reliably(writes: { attribute: number; value: Uint8Array }[]): Promise<void> {
    for (const { value } of writes) this.#check(value);
    await this.#host.run('request', (link) => {
      const allowed = writes.map(({ attribute: id, value }) => {
        const attribute = this.#host.attribute(id);
        this.#checkAllowed(attribute, value);
        if (attribute.characteristic) return { handle: attribute.handle, uuid: attribute.uuid, value };
        throw new GattwayError('NotSupported', 'Only characteristics can be written reliably.');
      });
      if (!link.writeReliably) throw radioCannot('write reliably');
      for (const { uuid } of allowed) this.tally.add(uuid);
      return link.writeReliably(allowed);
    });
  }

  command(id: number, value: Uint8Array): void {
    const host = this.#host;
    try {
      this.#check(value);
      if (!this.credit.accept(performance.now())) {
        throw new GattwayError('LimitExceeded', 'More write commands were sent than the credit allows.');
      }
    } catch (error) {
      return host.commandFailed(error);
    }
    host
      .run('command', (link) => this.#sendCommand(link, id, value))
      .then(
        () => this.#commandCompleted(),
        (error) => host.commandFailed(error),
      );
  }

  #check(value: Uint8Array): void {
    if (this.#client.claims.readOnly) throw new GattwayError('TokenForbids', 'The token is read-only.');
    if (value.length > LIMITS.valueBytes) {
      throw new GattwayError('ValueTooLong', `A value has at most ${LIMITS.valueBytes} bytes.`);
    }
  }

  #sendCommand(link: Link, id: number, value: Uint8Array): Promise<void> {
    try {
      const attribute = this.#host.attribute(id);
      if (!isPipelined(attribute.characteristic?.properties ?? 0, 'without-response')) {
        throw new GattwayError('NotSupported', 'This attribute does not declare writes without response.');
      }
      return this.#send(link, attribute, value, 'without-response');
    } catch (error) {
      // The connection ends at once, or the commands behind this one would reach the device without it.
      this.#host.commandFailed(error);
      throw error;
    }
  }

  #checkAllowed({ uuid }: Attribute, value: Uint8Array): void {
    this.#check(value);
    if (isBlocklistedForWrites(uuid, this.#client.claims.exemptions)) {
      throw new GattwayError('Blocklisted', 'The blocklist forbids writes to this attribute.');
    }
  }

  #send(link: Link, attribute: Attribute, value: Uint8Array, mode: WriteMode): Promise<void> {
    this.#checkAllowed(attribute, value);
    const maxBytes = maxCommandBytes(link.mtu);
    if (mode === 'without-response' && value.length > maxBytes) {
      throw new GattwayError(
        'ValueTooLong',
        `On this link a write without response has at most ${maxBytes} bytes.`,
      );
    }
    this.tally.add(attribute.uuid);
    return link.write(attribute.handle, value, mode);
  }

  #commandCompleted(): void {
    const isDue = this.credit.complete(performance.now(), this.#client.roundTripMs);
    const { completed, window } = this.credit;
    this.#host.commandSent(isDue ? { completed, window } : undefined);
  }
}
