import type { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { UnavailableError } from '../errors.ts';
import { Inbox } from '../gatt/inbox.ts';
import { setDeadline } from '../deadline.ts';
import { deferred, type Deferred } from '../waiting.ts';

const SYSTEM_BUS = 'unix:path=/var/run/dbus/system_bus_socket';
export const MessageType = { call: 1, reply: 2, error: 3, signal: 4 };

export const BusFailure = { timeout: 'org.freedesktop.DBus.Error.NoReply', closed: 'Closed' };

export interface Message {
  type?: number;
  serial?: number;
  replySerial?: number;
  sender?: string;
  destination?: string;
  path?: string;
  interface?: string;
  member?: string;
  errorName?: string;
  signature?: string;
  body?: unknown[];
}

/** The part of dbus-native that is used: it authenticates, and encodes and decodes messages. */
interface Connection extends EventEmitter {
  stream: Socket;
  message(message: Message): void;
}

interface Library {
  createConnection(options: { busAddress: string; authMethods: string[] }): Connection;
}

export class BusError extends Error {
  /** Such as `org.bluez.Error.Failed`. */
  readonly kind: string;

  constructor(kind: string, message: string) {
    super(message);
    this.kind = kind;
  }
}

export function systemBusAddress(): string {
  return process.env.DBUS_SYSTEM_BUS_ADDRESS ?? SYSTEM_BUS;
}

/** A connection to the system bus, with a deadline on every call. */
export class Bus {
  onSignal: (message: Message) => void = () => {};
  onCall: (message: Message) => void = () => {};
  readonly #connection: Connection;
  readonly #pending = new Map<number, Deferred<unknown[]>>();
  readonly #inbox = new Inbox();
  readonly #ending = deferred<string>();
  #serial = 0;
  #failure: BusError | undefined;

  private constructor(connection: Connection) {
    this.#connection = connection;
    connection.on('message', (message: Message) => this.#inbox.put(() => this.#receive(message)));
    connection.on('error', ({ message }: Error) => this.close(message));
    connection.stream.on('close', () => this.close('the system bus has gone'));
  }

  static async connect(): Promise<Bus> {
    const library = await import('@homebridge/dbus-native').catch(() => {
      throw new UnavailableError(
        'The bluez radio needs the optional module @homebridge/dbus-native. Install Gattway again, ' +
          'without --omit=optional.',
      );
    });
    const options = { busAddress: systemBusAddress(), authMethods: ['EXTERNAL'] };
    return new Bus((library.default as unknown as Library).createConnection(options));
  }

  /** Resolves with the cause. */
  get closed(): Promise<string> {
    return this.#ending.promise;
  }

  /** Resolves with the reply's values, or rejects with a `BusError`. */
  async call(message: Message, deadline: number): Promise<unknown[]> {
    if (this.#failure) throw this.#failure;
    const reply = deferred<unknown[]>();
    const serial = this.#send({ ...message, type: MessageType.call });
    const giveUp = (): void => reply.reject(new BusError(BusFailure.timeout, 'no answer came in time'));
    const timer = setDeadline(deadline, giveUp);
    this.#pending.set(serial, reply);
    try {
      return await reply.promise;
    } finally {
      timer.cancel();
      this.#pending.delete(serial);
    }
  }

  reply({ sender, serial }: Message, signature?: string, ...body: unknown[]): void {
    this.#send({ type: MessageType.reply, destination: sender, replySerial: serial, signature, body });
  }

  refuse({ sender, serial }: Message, errorName: string): void {
    this.#send({ type: MessageType.error, destination: sender, replySerial: serial, errorName });
  }

  close(cause: string): void {
    this.#failure ??= new BusError(BusFailure.closed, cause);
    this.#connection.stream.destroy();
    this.#ending.resolve(cause);
    for (const { reject } of this.#pending.values()) reject(this.#failure);
  }

  #send(message: Message): number {
    this.#serial = (this.#serial % 0xffff_ffff) + 1;
    if (!this.#failure) this.#connection.message({ ...message, serial: this.#serial });
    return this.#serial;
  }

  #receive(message: Message): boolean | void {
    const { type, replySerial = 0, errorName, body = [] } = message;
    if (this.#failure) return;
    if (type === MessageType.signal) return this.onSignal(message);
    if (type === MessageType.call) return this.onCall(message);
    const reply = this.#pending.get(replySerial);
    if (errorName) reply?.reject(new BusError(errorName, typeof body[0] === 'string' ? body[0] : ''));
    else reply?.resolve(body);
    return true;
  }
}

/** A dictionary of variants, as dbus-native decodes it. */
export type Variants<Key = string> = [Key, [signature: unknown, [value: unknown]]][];

export function entriesOf<Key, Value>(variants: Variants<Key> = []): [Key, Value][] {
  return variants.map(([key, [, [value]]]) => [key, value as Value]);
}
