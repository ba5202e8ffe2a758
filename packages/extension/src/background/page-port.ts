import { encode } from '@gattway/polyfill/client/codec';
import { nextTask } from '@gattway/polyfill/client/timers';
import { GattwayError, LIMITS, toBase64, type Message } from '@gattway/protocol';
import {
  confirmer,
  costOf,
  type BackgroundMessage,
  type ToBackground,
  type ToRelay,
} from '../port-messages.ts';

/** Beyond this much that the relay has not read, advertisements are shed. */
const BEHIND = 1024 * 1024;
const MAX_UNREAD = 16 * 1024 * 1024;
/** A message that follows another this soon waits for more, since a port is slow by the message. */
const BURST_MS = 2;

export interface PortListener {
  message(text: string, hasGesture: boolean): void;
  closed(): void;
}

/** The background's end of a page's port: batches what goes out, and bounds what is unread. */
export class PagePort {
  readonly #port: chrome.runtime.Port;
  readonly #listener: PortListener;
  #batch: { socket: number; messages: Message[] } | undefined;
  #sentAt = 0;
  #unread = 0;
  #isClosed = false;

  /** Nothing is handed over before `ready`, and all of it in order. */
  constructor(port: chrome.runtime.Port, ready: Promise<unknown>, listener: PortListener) {
    this.#port = port;
    this.#listener = listener;
    const confirm = confirmer((cost) => this.#post(cost));
    const receive = (message: ToBackground): void => {
      if (this.#isClosed) return;
      if (typeof message === 'number') {
        this.#unread -= message;
      } else {
        confirm(message.text);
        listener.message(message.text, message.hasGesture);
      }
    };
    port.onMessage.addListener((message: ToBackground) => void ready.then(() => receive(message)));
    port.onDisconnect.addListener(() => {
      // Chromium logs an error that nobody has read.
      void chrome.runtime.lastError;
      void ready.then(() => this.close());
    });
  }

  get isBehind(): boolean {
    return this.#unread > BEHIND;
  }

  /** Sends a message of the session on the page's `socket`. */
  sendOn(socket: number, message: Message): void {
    if (this.#batch?.socket !== socket) {
      this.#flush();
      const batch = (this.#batch = { socket, messages: [] });
      const flush = (): void => void (batch === this.#batch && this.#flush());
      // A reply is awaited, so it never waits for a timer.
      if ('method' in message && performance.now() - this.#sentAt < BURST_MS) setTimeout(flush, BURST_MS);
      else nextTask(flush);
    } else if (!('method' in message)) {
      nextTask(() => this.#flush());
    }
    if (this.#batch.messages.push(message) === LIMITS.batchLength) this.#flush();
  }

  send(message: BackgroundMessage): void {
    this.#flush();
    const text = JSON.stringify(message);
    this.#post(text);
    this.#unread += costOf(text);
    if (this.#unread > MAX_UNREAD) this.close(slowReader());
  }

  close(error?: GattwayError): void {
    if (this.#isClosed) return;
    if (error) this.#post(error.toWire());
    this.#isClosed = true;
    this.#port.disconnect();
    this.#listener.closed();
  }

  #flush(): void {
    if (!this.#batch) return;
    const { socket, messages } = this.#batch;
    this.#batch = undefined;
    this.#sentAt = performance.now();
    this.send({ type: 'frame', socket, data: toBase64(encode(messages)) });
  }

  #post(message: ToRelay): void {
    try {
      if (!this.#isClosed) this.#port.postMessage(message);
    } catch {
      // The page has gone, and what it sent last is still to be read.
    }
  }
}

export function slowReader(): GattwayError {
  return new GattwayError('SlowReader', 'The page fell too far behind.');
}
