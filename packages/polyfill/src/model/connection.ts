import {
  DEFAULT_MTU,
  GattwayError,
  isBlocklisted,
  maxCommandBytes,
  type Method,
  type Params,
  type Result,
  type ServiceInfo,
} from '@gattway/protocol';
import type { BluetoothRemoteGATTService } from '../api/bluetooth-remote-gatt-service.ts';
import { Queue } from '../client/queue.ts';
import type { Session } from '../client/session.ts';
import { bubble } from '../idl/bubble.ts';
import { exception } from '../idl/operation.ts';
import type { Attribute } from './attribute.ts';
import { Bursts } from './bursts.ts';
import type { Device } from './device.ts';
import { disconnectedMessage, serviceNotAllowed, toException, type Activity } from './errors.ts';
import { answerPrompt } from './pairing.ts';
import { Table, type Service } from './table.ts';

/** Well under the session's limit, so that a stuck device leaves room for the others. */
const MAX_IN_FLIGHT = 64;
/** Enough for a firmware image that is written without awaiting. */
const MAX_QUEUED = 100_000;

type AttributeMethod = 'gatt.read' | 'gatt.write' | 'gatt.subscribe' | 'gatt.unsubscribe';

interface Operation {
  isCommand: boolean;
  start(): void;
  reject(error: unknown): void;
}

interface Wait {
  done: Promise<void>;
  finish(): void;
}

function startWait(): Wait {
  let finish!: () => void;
  return { done: new Promise<void>((resolve) => (finish = resolve)), finish };
}

function disconnected(cause: unknown, activity: Activity = 'perform GATT operations'): Error {
  return exception('NetworkError', disconnectedMessage(activity), cause);
}

/** One GATT connection, from the attempt to its end: its table, and its operations in order. */
export class Connection {
  readonly device: Device;
  /** Settles with the attempt. */
  readonly opened: Promise<void>;
  state: 'connecting' | 'connected' | 'closed' = 'connecting';
  mtu = DEFAULT_MTU;
  /** Why it has closed, unless the page closed it. */
  cause: unknown;

  readonly #session: Session;
  readonly #id: number;
  readonly #table = new Table(this);
  readonly #queue = new Queue<Operation>();
  readonly #inFlight = new Set<Operation>();
  readonly #bursts = new Bursts();
  readonly #stopListening: () => void;
  #failAttempt: (error: Error) => void = () => undefined;
  /** Present while a table is awaited. */
  #discovery: Wait | undefined;
  /** Present while the rest of a previewed table is awaited. Operations do not wait for that. */
  #completion: Wait | undefined;
  /** The services that were granted when the last table came: none before the first, all if undefined. */
  #grantOfTable: string[] | undefined = [];
  #prompt: AbortController | undefined;
  #commandsSent = 0;
  #commandsAllowed = 0;

  constructor(device: Device, session: Session) {
    const connection = session.nextId();
    this.device = device;
    this.#session = session;
    this.#id = connection;
    this.#awaitTable();

    const own =
      <Event extends { connection: number }>(handle: (event: Event) => void) =>
      (event: Event): void => {
        if (event.connection === connection) handle(event);
      };
    this.#stopListening = session.listen({
      'gatt.value': own(({ attribute, value }) => this.#table.get(attribute)?.receive(value)),
      'gatt.credit': own(({ completed, window }) => this.#allowCommands(completed + window)),
      'gatt.mtu': own(({ mtu }) => (this.mtu = mtu)),
      'gatt.discovering': own(() => this.#awaitTable()),
      'gatt.services': own(({ services, preview = false }) => this.#takeTable(services, preview)),
      'gatt.disconnected': own(({ error }) =>
        this.#end(exception('NetworkError', error.message, GattwayError.fromWire(error))),
      ),
      'pairing.prompt': own((prompt) => {
        const { signal } = (this.#prompt = new AbortController());
        void answerPrompt(session, prompt, {
          device: { id: device.id, name: device.name ?? undefined },
          signal,
        });
      }),
      'pairing.ended': own(() => this.#prompt?.abort()),
      ended: (error) => this.#end(toException(error)),
    });

    this.opened = new Promise((resolve, reject) => {
      this.#failAttempt = reject;
      session.request('gatt.connect', { connection, device: device.id, preview: true }).then(
        ({ mtu, window }) => {
          if (this.state === 'closed') return;
          this.state = 'connected';
          this.mtu = mtu;
          this.#allowCommands(window);
          resolve();
        },
        (error) => this.#end(toException(error)),
      );
    });
  }

  get exemptions(): string[] {
    return this.#session.access?.exemptions ?? [];
  }

  /** Ends the connection, or aborts the attempt. The gateway first delivers the commands it was sent. */
  close(): void {
    if (this.state === 'closed') return;
    this.#session.release('gatt.disconnect', { connection: this.#id });
    this.#end(exception('AbortError', 'The connection attempt was aborted by disconnect().'));
  }

  /** Answers from the table, once there is a current one. `needsWhole` says whether a preview will not do. */
  async lookUp<Found>(
    activity: Activity,
    find: () => Found,
    needsWhole = (): boolean => false,
  ): Promise<Found> {
    const wait = (): Wait | undefined =>
      this.#discovery ??
      (this.state !== 'closed' && this.#table.isPreview && needsWhole() ? this.#askForWhole() : undefined);
    do await wait()?.done;
    while (wait());
    if (this.state === 'closed') throw disconnected(this.cause, activity);
    return find();
  }

  /** The primary services or, given a `parent`, those that it includes. */
  async findServices(
    uuid: string | undefined,
    parent?: Service,
    which = 'all',
  ): Promise<BluetoothRemoteGATTService[]> {
    const granted = this.device.grantedServices;
    if (granted?.length === 0) throw serviceNotAllowed('any');
    if (uuid && (!isGranted(uuid, granted) || isBlocklisted(uuid, this.exemptions))) {
      throw serviceNotAllowed('the');
    }
    const matches = (): Service[] =>
      this.#table.services
        .filter((service) => (parent ? parent.includes.includes(service.id) : service.isPrimary))
        .filter((service) => !uuid || service.uuid === uuid);
    const find = (): BluetoothRemoteGATTService[] => {
      parent?.checkExists();
      const found = matches();
      if (found.length > 0) return found.map((service) => service.facade);
      const place = parent ? `Service with UUID ${parent.uuid}` : uuid ? 'Device' : 'device';
      throw exception(
        'NotFoundError',
        `No Services ${uuid ? `matching UUID ${uuid} ` : ''}found in ${place}.`,
      );
    };
    return this.lookUp('retrieve services', find, () => which === 'all' || matches().length === 0);
  }

  request<M extends AttributeMethod>(
    attribute: Attribute,
    method: M,
    details?: Pick<Params<'gatt.write'>, 'value' | 'mode'>,
  ): Promise<Result<M>> {
    return this.send(method, { attribute: attribute.id, ...details }, [attribute]);
  }

  /** Makes a request in its turn, if the `attributes` that it names still exist. */
  send<M extends Method>(method: M, details?: object, attributes: Attribute[] = []): Promise<Result<M>> {
    const checkExist = (): void => attributes.forEach((attribute) => attribute.checkExists());
    return new Promise((resolve, reject) => {
      const start = (): void => {
        checkExist();
        this.#inFlight.add(operation);
        const params = { connection: this.#id, ...details } as Params<M>;
        void this.#session
          .request(method, params)
          .then(resolve, (error: GattwayError) =>
            this.#explain(error, checkExist, method.startsWith('gatt.write')),
          )
          .catch(reject)
          .finally(() => {
            this.#inFlight.delete(operation);
            this.#advance();
          });
      };
      const operation = { isCommand: false, start, reject };
      this.#enqueue(operation);
    });
  }

  /** A write without response. It resolves as soon as there is credit to send it. */
  command(attribute: Attribute, value: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        attribute.checkExists();
        if (this.#session.access?.readOnly) throw exception('SecurityError', 'The token is read-only.');
        const limit = maxCommandBytes(this.mtu);
        if (value.length > limit) {
          const message = `A write without response to this device can't exceed ${limit} bytes.`;
          throw exception('InvalidModificationError', message);
        }
        this.#commandsSent++;
        this.#session.command({ connection: this.#id, attribute: attribute.id, value });
        this.#bursts.resolve(resolve);
      };
      this.#enqueue({ isCommand: true, start, reject });
    });
  }

  #enqueue(operation: Operation): void {
    if (this.#queue.length >= MAX_QUEUED)
      throw exception('NetworkError', 'GATT operation already in progress.');
    this.#queue.push(operation);
    this.#advance();
  }

  #advance(): void {
    for (let next; !this.#discovery && (next = this.#queue.first);) {
      const mayStart = next.isCommand
        ? this.#commandsSent < this.#commandsAllowed
        : this.#inFlight.size < MAX_IN_FLIGHT;
      if (!mayStart) return;
      this.#queue.shift();
      try {
        next.start();
      } catch (error) {
        next.reject(error);
      }
    }
  }

  async #explain(error: GattwayError, checkExist: () => void, isWrite: boolean): Promise<never> {
    if (error.reason === 'Disconnected' || error.reason === 'UnknownConnection')
      throw disconnected(this.cause ?? error);
    if (error.reason === 'UnknownAttribute') {
      await this.lookUp('perform GATT operations', checkExist);
    }
    throw toException(error, isWrite);
  }

  #allowCommands(total: number): void {
    this.#commandsAllowed = total;
    this.#advance();
  }

  #awaitTable(): void {
    this.#discovery ??= startWait();
  }

  #askForWhole(): Wait {
    if (!this.#completion) this.#session.release('gatt.discover', { connection: this.#id });
    return (this.#completion ??= startWait());
  }

  #stopAwaitingTable(): void {
    this.#discovery?.finish();
    this.#completion?.finish();
    this.#discovery = this.#completion = undefined;
  }

  #takeTable(services: ServiceInfo[], isPreview: boolean): void {
    const grants = [this.#grantOfTable, this.device.grantedServices];
    this.#grantOfTable = this.device.grantedServices;
    const { removed, added, changed } = this.#table.replace(services, isPreview);
    this.#stopAwaitingTable();
    this.#advance();
    const events = { serviceremoved: removed, serviceadded: added, servicechanged: changed };
    for (const [type, affected] of Object.entries(events)) {
      for (const { uuid, path } of affected) {
        // A service that came or went with the grant has not changed on the device.
        if (this.state === 'connected' && grants.every((grant) => isGranted(uuid, grant))) bubble(type, path);
      }
    }
  }

  #end(attemptError: Error): void {
    if (this.state === 'closed') return;
    const wasConnected = this.state === 'connected';
    this.state = 'closed';
    this.cause = attemptError.cause;
    this.#stopListening();
    this.#prompt?.abort();
    this.#failAttempt(attemptError);
    this.#stopAwaitingTable();
    for (const operation of [...this.#inFlight, ...this.#queue.clear()])
      operation.reject(disconnected(this.cause));
    if (wasConnected) bubble('gattserverdisconnected', this.device.path);
  }
}

function isGranted(uuid: string, grant: string[] | undefined): boolean {
  return grant?.includes(uuid) ?? true;
}
