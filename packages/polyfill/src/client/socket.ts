import { CloseCode, GattwayError, isCounted, LIMITS, parseMessage, type Message } from '@gattway/protocol';
import { decode, encode, SUBPROTOCOL } from './codec.ts';
import { Heartbeat } from './heartbeat.ts';
import { Queue } from './queue.ts';
import type { Settings } from './settings.ts';
import { after, nextTask, type Timer } from './timers.ts';

/** Beyond this, advertisements are shed. The gateway bounds the rest, which is acknowledged only once handled. */
const BACKLOG = 4096;
/** Messages that are handed over before the page gets to render. */
const MAX_TURNS = 32;
/** A message that follows another this soon, with nothing heard in between, is part of a burst. */
const BURST_MS = 1;

export interface SocketListener {
  open(): void;
  message(message: Message): void;
  /** The last call, unless the owner closed the socket. */
  lost(error: GattwayError): void;
}

/** One WebSocket: batches what goes out, and hands over what comes in one message a turn. */
export class Socket {
  readonly #settings: Settings;
  readonly #listener: SocketListener;
  readonly #inbox = new Queue<Message | GattwayError>();
  readonly #deadline: Timer;
  #webSocket: WebSocket | undefined;
  #heartbeat: Heartbeat | undefined;
  /** Present while a burst is being gathered. */
  #batch: Message[] | undefined;
  #burstUntil = 0;
  #openedAt = 0;
  /** Calls of `#takeTurn` that are due. */
  #turns = 0;
  #areChainsPending = false;
  #isHurried = false;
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
  establish(isInUse: () => boolean): void {
    clearTimeout(this.#deadline);
    this.#heartbeat = new Heartbeat(this.#settings.heartbeatMs, performance.now() - this.#openedAt, {
      send: (ping) => this.send(ping),
      isInUse,
      silent: () => this.#abandon(),
    });
  }

  /** A lone message leaves at once. The rest of a burst shares frames, and leaves when its task ends. */
  send(message: Message): void {
    if (this.#isHurried) {
      this.#write([message]);
    } else if (this.#batch) {
      if (this.#batch.push(message) === LIMITS.batchLength) this.#flush();
    } else if (performance.now() < this.#burstUntil) {
      this.#batch = [message];
      nextTask(() => {
        this.#flush();
        this.#batch = undefined;
      });
    } else {
      this.#write([message]);
      this.#burstUntil = performance.now() + BURST_MS;
    }
  }

  /** From now on every message leaves at once, since the task that sends a batch may never run. */
  hurry(): void {
    this.#isHurried = true;
    this.#flush();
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
      this.#bookTurns();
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
    this.#burstUntil = 0;
    try {
      for (const message of decode(new Uint8Array(frame)).map(parseMessage)) {
        const isShed = this.#inbox.length > BACKLOG && isAdvertisement(message);
        if (!isShed) this.#inbox.push(message);
      }
    } catch {
      this.#inbox.push(new GattwayError('BadResponse', 'The gateway sent a frame that cannot be read.'));
    }
    if (this.#turns > 0 || this.#areChainsPending) return this.#bookTurns();
    // The frame's own event is a turn, unless it shares a stack with the last, as in Node it may.
    this.#areChainsPending = true;
    void Promise.resolve().then(() => (this.#areChainsPending = false));
    this.#dispatch();
  }

  // A turn each lets the page's promise chains run in between, as they do with a native implementation.
  #bookTurns(): void {
    for (; this.#turns < Math.min(this.#inbox.length, MAX_TURNS); this.#turns++) nextTask(this.#takeTurn);
  }

  readonly #takeTurn = (): void => {
    this.#turns--;
    this.#dispatch();
  };

  #dispatch(): void {
    const next = this.#isClosed ? undefined : this.#inbox.shift();
    if (!next) return;
    this.#bookTurns();
    if (next instanceof GattwayError) this.#abandon(next);
    else this.#listener.message(next);
  }

  #abandon(error = this.#explainLoss()): void {
    if (this.#isClosed) return;
    this.close(CloseCode.retry);
    this.#listener.lost(error);
  }

  #explainLoss(): GattwayError {
    const url = new URL(this.#settings.socketUrl);
    const cause = (!this.#openedAt && this.#settings.platform.explainRefusal?.(url)) || '';
    return new GattwayError('GatewayOffline', `Cannot reach the gateway at ${url.host}. ${cause}`.trim());
  }
}

function isAdvertisement(message: Message): boolean {
  return !isCounted(message) && 'method' in message && !message.method.startsWith('session.');
}
