import type { ClientSocket, SocketListener } from '@gattway/gateway';
import {
  GATEWAY_NOTIFICATION_PARAMS,
  GattwayError,
  RESULTS,
  isKeyOf,
  msgpackCodec,
  parseMessage,
  request,
  validate,
  type Frame,
  type GatewayNotification,
  type GatewayNotificationParams,
  type Message,
  type Method,
  type Params,
  type RequestId,
  type Result,
} from '@gattway/protocol';

export type Notifications = { [N in GatewayNotification]?: (params: GatewayNotificationParams<N>) => void };

/** Callbacks rather than promises, so that a reply keeps its place among the notifications. */
export interface Callbacks<M extends Method> {
  done(result: Result<M>): void;
  failed(error: GattwayError): void;
}

export interface InnerClientOwner {
  notifications: Notifications;
  /** The session is being served, so requests may be made. */
  started(): void;
  /** The session is over, or its socket is. */
  stopped(code: number): void;
  /** The far end sent something that cannot be read. On a hub, that is a gateway's doing. */
  broken(error: unknown): void;
}

/** A client of Gattway's own protocol that lives in the server, and is its own socket. */
export class InnerClient implements ClientSocket {
  readonly codec = msgpackCodec;
  readonly #outer: ClientSocket;
  readonly #owner: InnerClientOwner;
  /** The gateway refuses at once whatever exceeds its limit on requests in flight. */
  readonly #pending = new Map<RequestId | null, { method: Method } & Callbacks<Method>>();
  #gateway: SocketListener | undefined;
  #lastId = 0;

  /** A backlog at `outer` counts as this client's, so the gateway treats it as any slow reader. */
  constructor(outer: ClientSocket, owner: InnerClientOwner) {
    this.#outer = outer;
    this.#owner = owner;
  }

  get bufferedAmount(): number {
    return this.#outer.bufferedAmount;
  }

  /** Returns the id that the awaited reply will have. */
  expect<M extends Method>(method: M, callbacks: Callbacks<M>): number {
    this.#pending.set(++this.#lastId, { method, ...callbacks });
    return this.#lastId;
  }

  call<M extends Method>(method: M, params: Params<M>, callbacks: Callbacks<M>): void {
    this.#gateway?.frame(this.codec.encode(request(this.expect(method, callbacks), method, params)));
  }

  /** The outer socket has closed. */
  hangUp(code: number): void {
    this.#pending.clear();
    this.#gateway?.closed(code);
  }

  listen(listener: SocketListener): void {
    this.#gateway = listener;
    this.#owner.started();
  }

  send(frame: Frame): void {
    try {
      for (const item of this.codec.decode(frame)) this.#receive(parseMessage(item));
    } catch (error) {
      this.#owner.broken(error);
    }
  }

  close(code: number): void {
    this.#owner.stopped(code);
  }

  #receive(message: Message): void {
    if ('method' in message) {
      const { method, params } = message;
      if (isKeyOf(GATEWAY_NOTIFICATION_PARAMS, method)) this.#notify(method, params);
      return;
    }
    const pending = this.#pending.get(message.id);
    this.#pending.delete(message.id);
    if ('error' in message) pending?.failed(GattwayError.fromWire(message.error));
    else pending?.done(validate(RESULTS[pending.method], message.result));
  }

  #notify<N extends GatewayNotification>(method: N, params: unknown): void {
    this.#owner.notifications[method]?.(validate(GATEWAY_NOTIFICATION_PARAMS[method], params));
  }
}
