import {
  CloseCode,
  GATEWAY_NOTIFICATION_PARAMS,
  GattwayError,
  isCounted,
  notification,
  ReplayBuffer,
  request,
  RESULTS,
  validate,
  type Message,
  type Params,
  type Result,
} from '@gattway/protocol';
import type { Settings } from './settings.ts';
import { Socket } from './socket.ts';
import { after, backOff, type Timer } from './timers.ts';
import { obtainToken } from './token.ts';

const HELLO_ID = 0;
const ACK_EVERY = 100;
const ACK_DELAY_MS = 150;

export type Welcome = Result<'session.hello'>;

export interface ChannelListener {
  /** The session began, or resumed. */
  attached(welcome: Welcome): void;
  /** Called again, with the error, each time that a hub says its gateway is offline. */
  detached(offline?: GattwayError): void;
  /** May throw a `GattwayError` for a message that breaks the protocol, which ends the session. */
  message(message: Message): void;
  ended(error: GattwayError): void;
  /** Whether anything would suffer from a dead socket now. */
  isInUse(): boolean;
}

/** A session's two streams of messages, carried over one socket after another with none lost or repeated. */
export class Channel {
  readonly #settings: Settings;
  readonly #listener: ChannelListener;
  readonly #sent = new ReplayBuffer();
  /** Cleared when a fresh one is needed. */
  #token: string | undefined;
  #socket: Socket | undefined;
  #welcome: Welcome | undefined;
  /** The expiry that the gateway announced, while one more resume is tried. */
  #expiry: GattwayError | undefined;
  #canSend = false;
  #isAttached = false;
  #isOver = false;
  #received = 0;
  #acknowledged = 0;
  #attempts = 0;
  #refusals = 0;
  #ackTimer: Timer;
  #retryTimer: Timer;
  #graceTimer: Timer;

  constructor(settings: Settings, listener: ChannelListener) {
    this.#settings = settings;
    this.#listener = listener;
    void this.#dial();
  }

  /** Later sockets present this token. */
  useToken(token: string): void {
    this.#token = token;
  }

  send(message: Message): void {
    this.#sent.add(message);
    if (this.#canSend) this.#socket?.send(message);
    this.#socket?.heartbeat?.wake();
  }

  /** Tests the socket, or cuts a wait for the next one short. */
  probe(): void {
    if (this.#isAttached) {
      this.#socket?.heartbeat?.probe();
    } else if (this.#welcome && (this.#socket || this.#retryTimer)) {
      // A socket that was opening when a phone slept may never finish.
      this.#dropSocket(CloseCode.retry);
      void this.#dial();
    }
  }

  hurry(): void {
    this.#socket?.hurry();
  }

  /** Tells the gateway that the session is over. The listener hears no more. */
  close(): void {
    this.#isOver = true;
    if (this.#canSend) this.#socket?.send(notification('session.close', {}));
    this.#dropSocket(CloseCode.normal);
    clearTimeout(this.#graceTimer);
  }

  async #dial(): Promise<void> {
    let token: string;
    try {
      token = this.#token ??= await obtainToken(this.#settings);
    } catch (error) {
      return this.#retry(error as GattwayError);
    }
    if (this.#isOver) return;
    this.#socket = new Socket(this.#settings, {
      open: () => this.#greet(token),
      message: (message) => this.#receive(message),
      lost: (error) => this.#retry(error),
    });
  }

  #greet(token: string): void {
    const last = this.#welcome;
    const resume = last && { session: last.session, secret: last.secret, received: this.#received };
    const user = this.#settings.user();
    const hello: Params<'session.hello'> = { token, user, batch: true, resumable: true, resume };
    this.#socket?.send(request(HELLO_ID, 'session.hello', hello));
    // Only a resume has to learn first what the gateway lacks.
    if (!resume) this.#sendBacklog();
  }

  #sendBacklog(): void {
    this.#canSend = true;
    for (const message of this.#sent.unacknowledged) this.#socket?.send(message);
  }

  #receive(message: Message): void {
    try {
      if ('method' in message) {
        const { method, params } = message;
        if (method === 'session.ack') {
          return this.#forget(validate(GATEWAY_NOTIFICATION_PARAMS[method], params).received);
        }
        if (method === 'session.pong') {
          return this.#socket?.heartbeat?.pong(validate(GATEWAY_NOTIFICATION_PARAMS[method], params).nonce);
        }
        if (method === 'session.ended') {
          const { error } = validate(GATEWAY_NOTIFICATION_PARAMS[method], params);
          return this.#refused(GattwayError.fromWire(error));
        }
      } else if (!this.#isAttached) {
        if ('error' in message) return this.#refused(GattwayError.fromWire(message.error));
        return this.#attach(validate(RESULTS['session.hello'], message.result));
      }
      if (isCounted(message)) this.#count();
      this.#listener.message(message);
    } catch (error) {
      if (!(error instanceof GattwayError)) throw error;
      this.#end(new GattwayError('BadResponse', `The gateway broke the protocol. ${error.message}`));
    }
  }

  #attach(welcome: Welcome): void {
    if (this.#welcome) {
      this.#forget(welcome.received);
      this.#sendBacklog();
    }
    clearTimeout(this.#graceTimer);
    this.#welcome = welcome;
    this.#expiry = undefined;
    this.#isAttached = true;
    this.#attempts = this.#refusals = 0;
    this.#acknowledged = this.#received;
    this.#socket?.establish(() => this.#listener.isInUse());
    this.#listener.attached(welcome);
  }

  #forget(received: number): void {
    if (!this.#sent.acknowledge(received))
      throw new GattwayError('BadResponse', 'It lost count of messages.');
  }

  #count(): void {
    if (++this.#received - this.#acknowledged >= ACK_EVERY) this.#acknowledge();
    else this.#ackTimer ??= after(ACK_DELAY_MS, () => this.#acknowledge());
  }

  #acknowledge(): void {
    clearTimeout(this.#ackTimer);
    this.#ackTimer = undefined;
    this.#acknowledged = this.#received;
    this.#socket?.send(notification('session.ack', { received: this.#received }));
  }

  #refused(error: GattwayError): void {
    const { reason } = error;
    if (reason === 'TokenExpired' && typeof this.#settings.token === 'function') {
      // A phone that slept reads of the expiry late, and the session may still be waiting for it.
      if (this.#isAttached) this.#expiry = error;
      this.#token = undefined;
      this.#retry(error);
    } else if (!this.#isAttached && reason !== 'SessionLost' && !error.isTokenRefusal) {
      // The session is still waiting, behind a server that is busy, stopping or without its store.
      this.#retry(error);
      if (reason === 'GatewayOffline' && !this.#isOver) this.#listener.detached(error);
    } else {
      this.#end(this.#expiry ?? error);
    }
  }

  #retry(error: GattwayError): void {
    if (this.#isOver) return;
    const wasAttached = this.#isAttached;
    this.#dropSocket(CloseCode.retry);
    const isHopeless = error.reason === 'BadResponse' || (this.#expiry && !wasAttached);
    if (!this.#welcome || isHopeless) return this.#end(this.#expiry ?? error);

    // However long the network was down, a token that has just been found stale is replaced at once.
    const failures = error.isTokenRefusal ? this.#refusals++ : this.#attempts++;
    this.#retryTimer = after(backOff(failures, 50, 3000), () => {
      this.#retryTimer = undefined;
      void this.#dial();
    });
    if (!wasAttached) return;
    this.#graceTimer = after(this.#welcome.graceMs, () => {
      this.#end(new GattwayError('GatewayOffline', 'The connection to the gateway was lost.'));
    });
    this.#listener.detached();
  }

  #dropSocket(code: number): void {
    this.#socket?.close(code);
    clearTimeout(this.#ackTimer);
    clearTimeout(this.#retryTimer);
    this.#socket = this.#ackTimer = this.#retryTimer = undefined;
    this.#canSend = this.#isAttached = false;
  }

  #end(error: GattwayError): void {
    this.close();
    this.#listener.ended(error);
  }
}
