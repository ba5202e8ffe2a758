import { readInTurns, type ClientSocket, type Logger, type WorkQueue } from '@gattway/gateway';
import {
  CloseCode,
  GattwayError,
  LIMITS,
  validate,
  type Frame,
  type Method,
  type RadioState,
  type Result,
  type ServiceInfo,
} from '@gattway/protocol';
import { InnerClient, type Callbacks } from './inner-client.ts';
import {
  CENTRAL_STATES,
  ErrorCode,
  GattIpError,
  PARAMS,
  WRITE_MODES,
  decodeRequest,
  encodeAdvertisement,
  encodeFailure,
  encodePath,
  encodeReply,
  encodeServices,
  toHex,
  type Path,
  type Request,
} from './messages.ts';
import { Peripheral } from './peripheral.ts';

/** The gateway bounds its own messages. This bounds the replies that are made without it. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
const SCAN = 0;
const IGNORE = { done() {}, failed() {} };

/** Serves one GATT-IP client through an ordinary client session, which enforces everything. */
export class Translator {
  readonly inner: InnerClient;
  readonly helloId: number;
  readonly #socket: ClientSocket;
  readonly #log: Logger;
  /** Requests not yet answered, and the peripheral that each waits for. */
  readonly #open = new Map<Request, Peripheral | undefined>();
  /** By connection. */
  readonly #peripherals = new Map<number, Peripheral>();
  #lastConnection = 0;
  #radio: RadioState = 'absent';
  #ending = new GattwayError('SessionLost', 'The session has ended.');

  /** `opening` is the client's `opn`, which is answered when the session starts. */
  constructor(socket: ClientSocket, opening: Request, work: WorkQueue, log: Logger) {
    this.#socket = socket;
    this.#log = log;
    this.inner = new InnerClient(socket, {
      started: () =>
        readInTurns(socket, work, {
          frame: (frame) => this.#receive(frame),
          closed: (code) => this.inner.hangUp(code),
        }),
      stopped: (code) => this.#stop(code),
      broken: (err) => this.#fail(err),
      notifications: {
        'session.ended': ({ error }) => (this.#ending = GattwayError.fromWire(error)),
        'radio.state': ({ state }) => (this.#radio = state),
        advertisement: (heard) => this.#indicate('ab', encodeAdvertisement(heard)),
        'gatt.services': ({ connection, services }) => this.#discovered(connection, services),
        'gatt.value': ({ connection, attribute, value }) => {
          const path = this.#peripherals.get(connection)?.pathOf(attribute);
          if (path) this.#indicate('as', { ...encodePath(path), bp: toHex(value) });
        },
        // GATT-IP has no way to ask its user, and the operation would otherwise wait out the prompt.
        'pairing.prompt': ({ connection, prompt }) =>
          this.inner.call(
            'pairing.answer',
            { connection, prompt, accept: false },
            { done() {}, failed() {} },
          ),
        'gatt.disconnected': ({ connection, error }) => this.#lose(connection, GattwayError.fromWire(error)),
      },
    });
    this.#open.set(opening, undefined);
    const welcome = this.#answering<'session.hello'>(opening, ({ radio }) => {
      this.#radio = radio;
      return { isAuthenticated: true };
    });
    this.helloId = this.inner.expect('session.hello', welcome);
  }

  #receive(frame: Frame): void {
    let request: Request = {};
    try {
      request = decodeRequest(frame);
      if (this.#open.size >= LIMITS.requestsInFlight) {
        throw new GattwayError(
          'LimitExceeded',
          `At most ${LIMITS.requestsInFlight} requests may be open at once.`,
        );
      }
      this.#open.set(request, undefined);
      this.#handle(request, request.params ?? {});
    } catch (error) {
      this.#open.delete(request);
      if (error instanceof GattwayError || error instanceof GattIpError)
        this.#send(encodeFailure(request, error));
      else this.#fail(error);
    }
  }

  #handle(request: Request, input: unknown): void {
    switch (request.method) {
      case 'aa':
        return this.#answer(request, {});
      case 'af':
        return this.#answer(request, { bq: CENTRAL_STATES[this.#radio] });
      case 'ab': {
        const { b0, bf } = validate(PARAMS.scan, input);
        const filters = bf?.length ? bf.map((uuid) => ({ services: [uuid] })) : undefined;
        this.inner.call('scan.stop', { scan: SCAN }, IGNORE);
        const scan = { scan: SCAN, filters, keepRepeatedDevices: b0 ?? false };
        return this.inner.call(
          'scan.start',
          scan,
          this.#answering(request, () => ({})),
        );
      }
      case 'ac':
        return this.inner.call(
          'scan.stop',
          { scan: SCAN },
          this.#answering(request, () => ({})),
        );
      case 'ad':
        return this.#connect(request, validate(PARAMS.peripheral, input).bb);
      case 'ae':
        return this.#disconnect(request, validate(PARAMS.peripheral, input).bb);
      case 'ao':
      case 'ap': {
        const path = validate(request.method === 'ao' ? PARAMS.characteristic : PARAMS.descriptor, input);
        const read = this.#answering<'gatt.read'>(request, ({ value }) => ({
          ...encodePath(path),
          bp: toHex(value),
        }));
        return this.inner.call('gatt.read', this.#locate(request, path), read);
      }
      case 'aq':
      case 'ar': {
        const write = validate(
          request.method === 'aq' ? PARAMS.characteristicWrite : PARAMS.descriptorWrite,
          input,
        );
        const mode = 'bt' in write && write.bt ? WRITE_MODES[write.bt] : 'either';
        const params = { ...this.#locate(request, write), value: write.bp, mode } as const;
        return this.inner.call(
          'gatt.write',
          params,
          this.#answering(request, () => encodePath(write)),
        );
      }
      case 'as': {
        const { bx, ...path } = validate(PARAMS.notify, input);
        const switched = this.#answering(request, () => ({ ...encodePath(path), bx }));
        return this.inner.call(
          bx ? 'gatt.subscribe' : 'gatt.unsubscribe',
          this.#locate(request, path),
          switched,
        );
      }
      default:
        throw new GattwayError('MethodNotFound', 'There is no such method.');
    }
  }

  /** Answered when the table arrives, since GATT-IP's connect includes discovery. */
  #connect(request: Request, id: string): void {
    const known = this.#find(id);
    const peripheral = known ?? new Peripheral(id, ++this.#lastConnection);
    const { connection, services } = peripheral;
    this.#open.set(request, peripheral);
    if (services) this.#discovered(connection, services);
    if (known) return;

    this.#peripherals.set(connection, peripheral);
    const failed = (error: GattwayError): void => this.#lose(connection, error);
    this.inner.call(
      'scan.adopt',
      { device: id },
      {
        failed,
        done: ({ name = '' }) => {
          if (!this.#peripherals.has(connection)) return;
          peripheral.name = name;
          this.inner.call('gatt.connect', { connection, device: id }, { done() {}, failed });
        },
      },
    );
  }

  #discovered(connection: number, services: ServiceInfo[]): void {
    const peripheral = this.#peripherals.get(connection);
    if (!peripheral) return;
    peripheral.services = services;
    for (const request of this.#waitingFor(peripheral)) {
      if (request.method !== 'ad') continue;
      this.#answer(request, { bb: peripheral.id, bc: peripheral.name, bl: encodeServices(services) });
    }
  }

  #disconnect(request: Request, id: string): void {
    const peripheral = this.#find(id);
    if (!peripheral) return this.#answer(request, { bb: id });
    this.#forget(peripheral, new GattwayError('Disconnected', 'The peripheral was disconnected.'));
    const disconnected = this.#answering(request, () => ({ bb: id, bc: peripheral.name }));
    this.inner.call('gatt.disconnect', { connection: peripheral.connection }, disconnected);
  }

  #lose(connection: number, error: GattwayError): void {
    const peripheral = this.#peripherals.get(connection);
    if (!peripheral) return;
    // First, because on `ae` the client drops its open requests without settling them.
    this.#forget(peripheral, error);
    if (peripheral.services) this.#indicate('ae', { bb: peripheral.id, bc: peripheral.name });
  }

  #forget(peripheral: Peripheral, error: GattwayError): void {
    this.#peripherals.delete(peripheral.connection);
    for (const request of this.#waitingFor(peripheral)) this.#refuse(request, error);
  }

  /** A closed socket tells the client nothing, so everything is ended by name first. */
  #stop(code: number): void {
    for (const connection of this.#peripherals.keys()) this.#lose(connection, this.#ending);
    for (const request of this.#open.keys()) this.#refuse(request, this.#ending);
    this.#socket.close(code);
  }

  #fail(err: unknown): void {
    this.#log.error({ err }, 'Cannot translate for a GATT-IP client');
    this.#stop(CloseCode.ended);
  }

  #find(id: string): Peripheral | undefined {
    return [...this.#peripherals.values()].find((peripheral) => peripheral.id === id);
  }

  #waitingFor(peripheral: Peripheral): Request[] {
    return [...this.#open.keys()].filter((request) => this.#open.get(request) === peripheral);
  }

  #locate(request: Request, path: Path): { connection: number; attribute: number } {
    const peripheral = this.#find(path.bb);
    if (!peripheral?.services)
      throw new GattIpError(ErrorCode.peripheralState, 'The peripheral is not connected.');
    this.#open.set(request, peripheral);
    return { connection: peripheral.connection, attribute: peripheral.attributeAt(path) };
  }

  #answering<M extends Method>(request: Request, reply: (result: Result<M>) => object): Callbacks<M> {
    return {
      done: (result) => this.#answer(request, reply(result)),
      failed: (error) => this.#refuse(request, error),
    };
  }

  #answer(request: Request, params: object): void {
    if (this.#open.delete(request)) this.#send(encodeReply(request, params));
  }

  #refuse(request: Request, error: GattwayError): void {
    if (this.#open.delete(request)) this.#send(encodeFailure(request, error));
  }

  #indicate(method: string, params: object): void {
    this.#send(encodeReply({ method }, params));
  }

  #send(text: string): void {
    if (this.#socket.bufferedAmount > MAX_BUFFERED_BYTES) this.#socket.close(CloseCode.ended);
    else this.#socket.send(text);
  }
}
