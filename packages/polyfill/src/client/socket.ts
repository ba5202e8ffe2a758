import { CloseCode, GattwayError, isCounted, LIMITS, parseMessage, type Message } from '@gattway/protocol';
import { decode, encode, SUBPROTOCOL } from './codec.ts';
import { Heartbeat } from './heartbeat.ts';
import { Queue } from './queue.ts';
import type { Settings } from './settings.ts';
import { after, nextTask, type Timer } from './timers.ts';

/** Beyond this, advertisements are shed. The gateway bounds the rest, which is acknowledged only once handled. */
const BACKLOG = 4096;

export interface SocketListener {
  open(): void;
  message(message: Message): void;
  /** The last call, unless the owner closed the socket. */
  lost(error: GattwayError): void;
}

/** One WebSocket: batches what goes out, and hands over what comes in one message a task. */
export class Socket {
  readonly #settings: Settings;
  readonly #listener: SocketListener;
  readonly #inbox = new Queue<Message | GattwayError>();
  readonly #deadline: Timer;
  #webSocket: WebSocket | undefined;
  #heartbeat: Heartbeat | undefined;
  /** Present while a burst is being gathered. */
  #batch: Message[] | undefined;
  #openedAt = 0;
  #isDispatching = false;
  #isClosed = false;

  constructor(settings: Settings, listener: SocketListener) {
    this.#settings = settings;
    this.#listener = listener;
    this.#deadline = after(settings.connectTimeoutMs, () => this.#abandon());
    settings.platform.openSocket(settings.socketUrl, SUBPROTOCOL).then(
      (webSocket) => this.#adopt(webSocket),
      () => this.#abandon(),
    );
  }

  get heartbeat(): Heartbeat | undefined {
    return this.#heartbeat;
  }

  /** The gateway accepted the hello, so the heartbeat takes over from the deadline. */
  establish(): void {
    clearTimeout(this.#deadline);
    this.#heartbeat = new Heartbeat(
      this.#settings.heartbeatMs,
      performance.now() - this.#openedAt,
      (ping) => this.send(ping),
      () => this.#abandon(),
    );
  }

  /** A lone message leaves at once. Those that follow it in the same task share frames. */
  send(message: Message): void {
    if (this.#batch) {
      if (this.#batch.push(message) === LIMITS.batchLength) this.#flush();
      return;
    }
    this.#write([message]);
    this.#batch = [];
    nextTask(() => {
      this.#flush();
      this.#batch = undefined;
    });
  }

  close(code: number): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#deadline);
    this.#heartbeat?.stop();
    this.#inbox.clear();
    this.#flush();
    this.#webSocket?.close(code);
  }

  #adopt(webSocket: WebSocket): void {
    this.#webSocket = webSocket;
    webSocket.binaryType = 'arraybuffer';
    // WebKit sends no close event for a socket that it blocks as mixed content.
    webSocket.onerror = () => this.#openedAt || this.#abandon();
    if (this.#isClosed) return webSocket.close();
    webSocket.onopen = () => {
      this.#openedAt = performance.now();
      this.#listener.open();
    };
    webSocket.onmessage = ({ data }) => this.#receive(data as ArrayBuffer);
    webSocket.onclose = () => {
      // In line behind the last messages, which may say why.
      this.#inbox.push(this.#explainLoss());
      if (!this.#isDispatching) this.#dispatch();
    };
  }

  #flush(): void {
    if (this.#batch?.length) this.#write(this.#batch.splice(0));
  }

  #write(messages: Message[]): void {
    const webSocket = this.#webSocket;
    if (!webSocket || webSocket.readyState !== webSocket.OPEN) return;
    const frame = encode(messages.length > 1 ? messages : (messages[0] as Message));
    if (frame.length > LIMITS.frameBytes && messages.length > 1) {
      this.#write(messages.slice(0, messages.length >> 1));
      this.#write(messages.slice(messages.length >> 1));
    } else {
      webSocket.send(frame);
    }
  }

  #receive(frame: ArrayBuffer): void {
    if (this.#isClosed) return;
    this.#heartbeat?.hear();
    try {
      for (const message of decode(new Uint8Array(frame)).map(parseMessage)) {
        const isShed = this.#inbox.length > BACKLOG && isAdvertisement(message);
        if (!isShed) this.#inbox.push(message);
      }
    } catch {
      this.#inbox.push(new GattwayError('BadResponse', 'The gateway sent a frame that cannot be read.'));
    }
    if (!this.#isDispatching) this.#dispatch();
  }

  // A task each lets the page's promise chains run in between, as they do with a native implementation.
  readonly #dispatch = (): void => {
    const next = this.#isClosed ? undefined : this.#inbox.shift();
    this.#isDispatching = next !== undefined;
    if (!next) return;
    nextTask(this.#dispatch);
    if (next instanceof GattwayError) this.#abandon(next);
    else this.#listener.message(next);
  };

  #abandon(error = this.#explainLoss()): void {
    if (this.#isClosed) return;
    this.close(CloseCode.retry);
    this.#listener.lost(error);
  }

  #explainLoss(): GattwayError {
    const { protocol, host } = new URL(this.#settings.socketUrl);
    const isMixedContent =
      !this.#openedAt && protocol === 'ws:' && globalThis.location?.protocol === 'https:';
    const advice = isMixedContent
      ? ' Browsers block ws:// from an https page: give the gateway an https:// or wss:// address.'
      : '';
    return new GattwayError('GatewayOffline', `Cannot reach the gateway at ${host}.${advice}`);
  }
}

function isAdvertisement(message: Message): boolean {
  return !isCounted(message) && 'method' in message && !message.method.startsWith('session.');
}
