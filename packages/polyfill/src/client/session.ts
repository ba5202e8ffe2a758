import {
  GATEWAY_NOTIFICATION_PARAMS,
  GattwayError,
  isKeyOf,
  LIMITS,
  notification,
  request,
  RESULTS,
  validate,
  type Access,
  type Call,
  type GatewayNotification,
  type GatewayNotificationParams,
  type Message,
  type Method,
  type Params,
  type RadioState,
  type RequestId,
  type Result,
  type ClientNotificationParams,
} from '@gattway/protocol';
import type { LinkState } from '../types.ts';
import { Channel } from './channel.ts';
import { encode } from './codec.ts';
import { Queue } from './queue.ts';
import type { Settings } from './settings.ts';
import { after, keepAlive, type Timer } from './timers.ts';
import { obtainToken, renewalDelay } from './token.ts';

type Events = { [N in GatewayNotification]: GatewayNotificationParams<N> } & {
  /** `state` or `radio` changed. */
  change: undefined;
  ended: GattwayError;
};

export type SessionListener = { [N in keyof Events]?: (event: Events[N]) => void };

interface Pending {
  method: Method;
  resolve(result: unknown): void;
  reject(error: GattwayError): void;
}

/** One session with the gateway, from its hello to its end: calls, notifications and the token's renewal. */
export class Session {
  state: LinkState = 'connecting';
  /** Known once `ready` resolves. */
  radio: RadioState | undefined;
  access: Access | undefined;
  /** Set while a hub says that the gateway is offline, and the session may yet resume. */
  offline: GattwayError | undefined;
  readonly ready: Promise<void>;

  readonly #settings: Settings;
  readonly #channel: Channel;
  readonly #listeners = new Set<SessionListener>();
  readonly #pending = new Map<RequestId | null, Pending>();
  /** Calls beyond the limit on requests in flight, and whatever must stay behind them. */
  readonly #waiting = new Queue<Call>();
  readonly #lifetime = new AbortController();
  #error: GattwayError | undefined;
  #inFlight = 0;
  #lastId = 0;
  #keepAlive: Timer;
  #renewal: Timer;
  #refuse: (error: GattwayError) => void = () => undefined;

  /** Unlike other listeners, the `owner` does not keep a process alive. */
  constructor(settings: Settings, owner: SessionListener) {
    this.#settings = settings;
    this.#listeners.add(owner);
    let welcome: () => void;
    this.ready = new Promise((resolve, reject) => ([welcome, this.#refuse] = [resolve, reject]));
    this.ready.catch(() => undefined);
    this.#channel = new Channel(settings, {
      attached: ({ radio, access }) => {
        this.radio = radio;
        this.#setAccess(access);
        welcome();
        this.#setState('connected');
      },
      detached: (offline) => this.#setState('reconnecting', offline),
      message: (message) => this.#receive(message),
      ended: (error) => this.end(error),
      isInUse: () => this.#isInUse,
    });
    const lifecycle = {
      wake: () => this.#channel.probe(),
      hurry: () => this.#hurry(),
      leave: () => this.#channel.close(),
    };
    settings.platform.watch(lifecycle, this.#lifetime.signal);
  }

  get pair(): Settings['pair'] {
    return this.#settings.pair;
  }

  /** An id for a request, a chooser, a scan or a connection. */
  nextId(): number {
    return ++this.#lastId;
  }

  /** Keeps a Node process alive, until the function that it returns is called or the session ends. */
  listen(listener: SessionListener): () => void {
    this.#listeners.add(listener);
    this.#updateKeepAlive();
    return () => {
      this.#listeners.delete(listener);
      this.#updateKeepAlive();
    };
  }

  /** Waits for the hello's reply on behalf of a caller. */
  async whenReady(): Promise<void> {
    await this.ready.finally(this.listen({}));
  }

  /** Rejects with a `GattwayError`. */
  request<M extends Method>(method: M, params: Params<M>): Promise<Result<M>> {
    return new Promise((resolve, reject) => {
      if (this.#error) throw this.#error;
      const id = this.nextId();
      const call = request(id, method, params);
      // Only filters can grow this large. The gateway would drop the socket, and again on every resume.
      if ('filters' in params && encode(call).length > LIMITS.frameBytes) {
        throw new GattwayError('InvalidParams', 'The filters are too large.');
      }
      this.#pending.set(id, { method, resolve, reject });
      this.#updateKeepAlive();
      this.#waiting.push(call);
      this.#sendWaiting();
    });
  }

  /** A request whose failure leaves nothing to do, such as releasing what the gateway already dropped. */
  release<M extends Method>(method: M, params: Params<M>): void {
    this.request(method, params).catch(() => undefined);
  }

  command(params: ClientNotificationParams<'gatt.command'>): void {
    this.#waiting.push(notification('gatt.command', params));
    this.#sendWaiting();
  }

  end(error: GattwayError): void {
    if (this.#error) return;
    this.#error = error;
    this.state = 'idle';
    this.#channel.close();
    this.#lifetime.abort();
    clearTimeout(this.#renewal);
    this.#waiting.clear();
    this.#refuse(error);
    for (const pending of this.#pending.values()) pending.reject(error);
    this.#pending.clear();
    this.#emit('ended', error);
    this.#listeners.clear();
    this.#updateKeepAlive();
  }

  #hurry(): void {
    this.#channel.hurry();
    // Told now, a page would reconnect as it unloads. The timer fires only if the page is restored.
    after(0, () => this.end(new GattwayError('SessionLost', 'The page was left.')));
  }

  #sendWaiting(): void {
    for (let call; (call = this.#waiting.first); this.#waiting.shift()) {
      if (call.id !== undefined) {
        if (this.#inFlight >= LIMITS.requestsInFlight) return;
        this.#inFlight++;
      }
      this.#channel.send(call);
    }
  }

  #receive(message: Message): void {
    if ('method' in message) return this.#notified(message);
    const pending = this.#pending.get(message.id);
    if (!pending) return;
    if ('error' in message) pending.reject(GattwayError.fromWire(message.error));
    else pending.resolve(validate(RESULTS[pending.method], message.result));
    this.#pending.delete(message.id);
    this.#inFlight--;
    this.#sendWaiting();
    this.#updateKeepAlive();
  }

  #notified({ method, params }: Call): void {
    if (!isKeyOf(GATEWAY_NOTIFICATION_PARAMS, method)) return;
    if (method === 'session.access') {
      this.#setAccess(validate(GATEWAY_NOTIFICATION_PARAMS[method], params));
      this.#emit('change', undefined);
    } else if (method === 'radio.state') {
      this.radio = validate(GATEWAY_NOTIFICATION_PARAMS[method], params).state;
      this.#emit('change', undefined);
    } else {
      this.#emit(method, validate(GATEWAY_NOTIFICATION_PARAMS[method], params));
    }
  }

  #emit<N extends keyof Events>(name: N, event: Events[N]): void {
    for (const listener of this.#listeners) listener[name]?.(event);
  }

  #setState(state: LinkState, offline?: GattwayError): void {
    this.offline = offline;
    this.state = state;
    this.#emit('change', undefined);
  }

  #setAccess(access: Access): void {
    this.access = access;
    if (typeof this.#settings.token === 'function') this.#renewBefore(Date.now() + access.expiresInMs);
  }

  #renewBefore(expiry: number): void {
    clearTimeout(this.#renewal);
    if (this.#error) return;
    this.#renewal = after(renewalDelay(expiry - Date.now()), () => {
      this.#renew().catch(() => {
        if (Date.now() < expiry) this.#renewBefore(expiry);
      });
    });
  }

  async #renew(): Promise<void> {
    const token = await obtainToken(this.#settings);
    const access = await this.request('session.renew', { token });
    this.#channel.useToken(token);
    this.#setAccess(access);
  }

  /** Each connection, chooser, scan and watch has a listener. */
  get #isInUse(): boolean {
    return this.#pending.size > 0 || this.#listeners.size > 1;
  }

  #updateKeepAlive(): void {
    if (!this.#error && this.#isInUse) {
      this.#keepAlive ??= keepAlive();
    } else {
      clearInterval(this.#keepAlive);
      this.#keepAlive = undefined;
    }
  }
}
