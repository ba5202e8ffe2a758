import { decode, encode } from '@gattway/polyfill/client/codec';
import type { Session, SessionListener } from '@gattway/polyfill/client/session';
import { answerPrompt } from '@gattway/polyfill/model/pairing';
import {
  CLIENT_NOTIFICATION_PARAMS,
  failure,
  GattwayError,
  isCounted,
  LIMITS,
  notification,
  ReplayBuffer,
  request,
  REQUEST_PARAMS,
  success,
  validate,
  type Call,
  type GatewayNotificationParams,
  type Message,
  type Params,
  type RadioState,
  type RequestId,
  type Result,
} from '@gattway/protocol';
import { accessForPage, endForPage, errorForPage, isAllowed, NOTIFICATIONS } from './allowed.ts';
import { Connections } from './connections.ts';
import { slowReader, type PagePort } from './page-port.ts';

const MAX_UNACKNOWLEDGED_BYTES = 8 * 1024 * 1024;
const MAX_BYTES_IN_FLIGHT = 8 * 1024 * 1024;
const ACK_EVERY = 100;

export interface SessionOwner {
  port: PagePort;
  /** Whether the user has allowed a scan that has not yet started. Each consent is good for one. */
  takeScanConsent(): boolean;
}

/** Serves one session of the wire protocol to a page, by way of a session with the gateway. */
export class PageSession {
  readonly socket: number;
  readonly #gateway: Session;
  readonly #owner: SessionOwner;
  readonly #connections = new Connections();
  readonly #sent = new ReplayBuffer();
  readonly #pairings = new Map<number, AbortController>();
  readonly #stopListening: () => void;
  /** Present until the hello is answered. */
  #hello: RequestId | undefined;
  /** What the page was last told. */
  #radio: RadioState | undefined;
  #access: Session['access'];
  #received = 0;
  #inFlight = 0;
  #bytesInFlight = 0;
  #isOver = false;

  constructor(socket: number, hello: RequestId, gateway: Session, owner: SessionOwner) {
    this.socket = socket;
    this.#hello = hello;
    this.#gateway = gateway;
    this.#owner = owner;
    const listener: SessionListener = {};
    for (const name of NOTIFICATIONS) listener[name] = (params: unknown) => this.#notify(name, params);
    this.#stopListening = gateway.listen({
      ...listener,
      'gatt.credit': (credit) => {
        this.#connections.complete(credit.connection, credit.completed);
        this.#notify('gatt.credit', credit);
      },
      'gatt.disconnected': ({ connection, error }) => {
        this.#disconnected(connection);
        this.#notify('gatt.disconnected', {
          connection,
          error: errorForPage(GattwayError.fromWire(error)).toWire(),
        });
      },
      'pairing.prompt': (prompt) => void this.#pair(prompt),
      'pairing.ended': ({ connection }) => this.#pairings.get(connection)?.abort(),
      change: () => this.#tellState(),
      ended: (error) => this.#end(error),
    });
    this.#tellState();
  }

  /** Throws if the call is wrong and has no id to reply to. */
  receive({ id, method, params = {} }: Call): void {
    if (this.#isOver) return;
    if (method === 'session.ack') {
      if (this.#sent.acknowledge(validate(CLIENT_NOTIFICATION_PARAMS[method], params).received)) return;
      throw new GattwayError('InvalidRequest', 'The page lost count of messages.');
    }
    if (method === 'session.ping') {
      return this.#notify('session.pong', {
        nonce: validate(CLIENT_NOTIFICATION_PARAMS[method], params).nonce,
      });
    }
    this.#received++;
    if (id !== undefined) {
      void this.#answer(id, method, params);
    } else if (method === 'gatt.command') {
      const { connection, attribute, value } = validate(CLIENT_NOTIFICATION_PARAMS[method], params);
      if (this.#connections.takeCommand(connection, value))
        this.#gateway.command({ connection, attribute, value: value.slice() });
    } else if (method === 'session.close') {
      this.close();
    } else {
      throw new GattwayError('InvalidRequest', 'A page may not send that notification.');
    }
    // The page never has to send anything again, so this only lets it free what it keeps.
    if (this.#received % ACK_EVERY === 0) this.#notify('session.ack', { received: this.#received });
  }

  /** The gateway still delivers the writes that it was sent. */
  close(): void {
    this.#gateway.end(new GattwayError('Aborted', 'The link to the gateway was closed.'));
  }

  async #answer(id: RequestId, method: string, input: unknown): Promise<void> {
    let size = 0;
    this.#inFlight++;
    try {
      if (!isAllowed(method)) throw new GattwayError('MethodNotFound', 'A page may not call that method.');
      // A copy, as the bytes in a message are views that would keep their whole frame.
      const call = encode(request(Number.MAX_SAFE_INTEGER, method, validate(REQUEST_PARAMS[method], input)));
      this.#bytesInFlight += size = call.length;
      const isTooMuch = size > LIMITS.frameBytes || this.#bytesInFlight > MAX_BYTES_IN_FLIGHT;
      if (isTooMuch || this.#inFlight > LIMITS.requestsInFlight)
        throw new GattwayError('LimitExceeded', 'The page has too much in flight.');
      const [{ params }] = decode(call) as [{ params: Params<typeof method> }];

      if (method === 'scan.start' && !this.#owner.takeScanConsent())
        throw new GattwayError('TokenForbids', 'The user has not allowed this scan.');
      const { connection, device } = params as Params<'gatt.connect'>;
      if (method === 'gatt.connect') this.#connections.open(connection, device);
      const reply = this.#gateway.request(method, params);
      if (method === 'gatt.connect') {
        reply.then(
          () => this.#connections.connected(connection),
          () => this.#disconnected(connection),
        );
      }
      if (method === 'gatt.disconnect') this.#disconnected(connection);
      this.#send(success(id, await reply));
    } catch (error) {
      this.#send(failure(id, errorForPage(error)));
    } finally {
      this.#inFlight--;
      this.#bytesInFlight -= size;
    }
  }

  #disconnected(connection: number): void {
    this.#connections.close(connection);
    this.#pairings.get(connection)?.abort();
    this.#pairings.delete(connection);
  }

  async #pair(prompt: GatewayNotificationParams<'pairing.prompt'>): Promise<void> {
    const id = this.#connections.deviceOf(prompt.connection);
    if (id === undefined) return;
    const lifetime = new AbortController();
    this.#pairings.set(prompt.connection, lifetime);
    const devices = await this.#gateway.request('device.list', {}).catch(() => []);
    const device = { id, name: devices.find((each) => each.id === id)?.name };
    if (!lifetime.signal.aborted)
      await answerPrompt(this.#gateway, prompt, { device, signal: lifetime.signal });
  }

  #tellState(): void {
    const { access, offline } = this.#gateway;
    const radio = offline ? 'absent' : this.#gateway.radio;
    if (!access || !radio) return;
    const hello = this.#hello;
    if (hello !== undefined) {
      this.#hello = undefined;
      const welcome: Result<'session.hello'> = {
        session: '',
        secret: '',
        received: 0,
        graceMs: 0,
        radio,
        access: accessForPage(access),
      };
      this.#owner.port.sendOn(this.socket, success(hello, welcome));
      for (const early of this.#sent.unacknowledged) this.#owner.port.sendOn(this.socket, early);
    } else {
      if (access !== this.#access) this.#notify('session.access', accessForPage(access));
      if (radio !== this.#radio) this.#notify('radio.state', { state: radio });
    }
    this.#access = access;
    this.#radio = radio;
  }

  #notify(method: string, params: unknown): void {
    if (method !== 'advertisement' || !this.#owner.port.isBehind) this.#send(notification(method, params));
  }

  #send(message: Message): void {
    if (this.#isOver) return;
    if (isCounted(message)) this.#sent.add(message);
    if (this.#sent.bytes > MAX_UNACKNOWLEDGED_BYTES) this.#owner.port.close(slowReader());
    // The page would take any earlier reply for the hello's.
    else if (this.#hello === undefined) this.#owner.port.sendOn(this.socket, message);
  }

  #end(error: GattwayError): void {
    this.#isOver = true;
    this.#stopListening();
    for (const pairing of this.#pairings.values()) pairing.abort();
    this.#owner.port.sendOn(this.socket, ending(error));
  }
}

export function ending(error: unknown): Message {
  return notification('session.ended', { error: endForPage(error).toWire() });
}
