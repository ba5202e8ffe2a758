import {
  CLIENT_NOTIFICATION_PARAMS,
  GattwayError,
  LIMITS,
  REQUEST_PARAMS,
  failure,
  isKeyOf,
  success,
  validate,
  type Access,
  type Message,
  type Params,
  type RequestId,
} from '@gattway/protocol';
import type { AfterReply, Client } from '../client.ts';
import type { Channel } from './channel.ts';
import { RELEASING_METHODS, callRadioMethod } from './methods.ts';
import type { RadioAccess } from './radio-access.ts';
import type { TenantUsage } from './tenant-usage.ts';

/** How many messages that count against no quota, refused ones included, a client may send between two ticks. */
const MAX_UNPAID_MESSAGES = 4 * LIMITS.commandsInFlight;

/** What the `session.` messages act on. */
export interface SessionControl extends Client {
  renew(token: string): Promise<Access>;
  ping(nonce: number, roundTripMs: number | undefined): void;
  /** Ends the session, and still delivers the writes that were accepted. */
  close(error?: GattwayError): void;
}

/** Checks each message of one session against its schema and the limits, runs it, and replies. */
export class Dispatcher {
  readonly #session: SessionControl;
  readonly #channel: Channel;
  readonly #radio: RadioAccess;
  readonly #usage: TenantUsage;
  #inFlight = 0;
  #unpaid = 0;

  constructor(session: SessionControl, channel: Channel, radio: RadioAccess, usage: TenantUsage) {
    this.#session = session;
    this.#channel = channel;
    this.#radio = radio;
    this.#usage = usage;
  }

  /** Throws if the message is wrong and has no id to reply to. That ends the session. */
  dispatch(message: Message): void {
    if (!('method' in message))
      throw new GattwayError('InvalidRequest', 'The gateway makes no requests to answer.');
    // A session is never served by, nor answered ahead of, a change that it has not heard of.
    this.#radio.catchUp();
    if (message.id === undefined) this.#handleNotification(message.method, message.params ?? {});
    else void this.#handleRequest(message.id, message.method, message.params ?? {});
    this.#checkFlood();
  }

  /** Answers a request that could not be read. */
  refuse(id: RequestId, error: unknown): void {
    this.#unpaid++;
    this.#channel.send(failure(id, this.#session.explain(error)));
    this.#checkFlood();
  }

  #checkFlood(): void {
    if (this.#unpaid > MAX_UNPAID_MESSAGES)
      throw new GattwayError('RateLimited', 'The client floods the gateway.');
  }

  tick(): void {
    this.#unpaid = 0;
  }

  #handleNotification(method: string, params: unknown): void {
    if (method === 'gatt.command') {
      if (!this.#radio.command(validate(CLIENT_NOTIFICATION_PARAMS[method], params))) this.#unpaid++;
      return;
    }
    this.#unpaid++;
    if (method === 'session.ack') {
      this.#channel.takeAcknowledgement(validate(CLIENT_NOTIFICATION_PARAMS[method], params).received);
    } else if (method === 'session.ping') {
      const { nonce, roundTripMs } = validate(CLIENT_NOTIFICATION_PARAMS[method], params);
      this.#session.ping(nonce, roundTripMs);
    } else if (method === 'session.close') {
      this.#session.close();
    } else if (isKeyOf(REQUEST_PARAMS, method)) {
      throw new GattwayError('InvalidRequest', `${method} is a request, and needs an id.`);
    }
  }

  async #handleRequest(id: RequestId, method: string, params: unknown): Promise<void> {
    let followUp: (() => void) | undefined;
    this.#inFlight++;
    try {
      let result = this.#call(method, params, (task) => (followUp = task));
      if (result instanceof Promise) result = await result;
      this.#radio.catchUp();
      this.#channel.send(success(id, result ?? null));
      followUp?.();
    } catch (error) {
      this.#channel.send(failure(id, this.#session.explain(error)));
    } finally {
      this.#inFlight--;
    }
  }

  #call(method: string, input: unknown, afterReply: AfterReply): unknown {
    this.#checkLimits(method);
    if (!isKeyOf(REQUEST_PARAMS, method))
      throw new GattwayError('MethodNotFound', 'There is no such method.');
    if (method === 'session.hello') throw new GattwayError('InvalidRequest', 'A socket has only one hello.');
    if (method === 'session.renew') return this.#session.renew(validate(REQUEST_PARAMS[method], input).token);
    const params: Params<typeof method> = validate(REQUEST_PARAMS[method], input);
    return callRadioMethod(this.#radio, method, params, afterReply);
  }

  #checkLimits(method: string): void {
    const isReleasing = RELEASING_METHODS.has(method);
    if (this.#inFlight > LIMITS.requestsInFlight + (isReleasing ? LIMITS.connectionsPerSession : 0)) {
      this.#unpaid++;
      throw new GattwayError(
        'LimitExceeded',
        `A session has at most ${LIMITS.requestsInFlight} requests in flight.`,
      );
    }
    const { requestsPerSecond } = this.#session.claims.quotas;
    if (this.#usage.takeRequest(requestsPerSecond)) return;
    this.#unpaid++;
    if (isReleasing) return;
    throw new GattwayError('RateLimited', `This tenant may make ${requestsPerSecond} requests a second.`);
  }
}
