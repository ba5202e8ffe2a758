import { GattwayError, type ErrorReason, type WireError } from '@gattway/protocol';
import { Queue } from '@gattway/polyfill/client/queue';
import {
  DISALLOWED,
  confirmer,
  costOf,
  MAX_TEXT_LENGTH,
  PAGE_PORT,
  type BackgroundMessage,
  type ToBackground,
  type ToRelay,
} from '../port-messages.ts';
import { mayUseBluetooth } from './frame-policy.ts';

const NO_ORIGIN = 'A sandboxed frame has no origin, so it cannot be given a device.';

/** The most that a frame may have on its way, which is all that it can put ahead of another tab's messages. */
const WINDOW = 128 * 1024;
/** Room for the last writes of a page that is being left, which can wait for no confirmation. */
const LEAVING_WINDOW = 1024 * 1024;
const MAX_QUEUED = 16 * 1024 * 1024;
const RECONNECT_MS = 500;

/** Carries a page's messages to the background, no faster than that reads them. It opens a port on demand. */
export class Relay {
  readonly #tellPage: (text: string) => void;

  readonly #queue = new Queue<Exclude<ToBackground, number>>();
  #port: chrome.runtime.Port | undefined;
  #isConnecting = false;
  #connectedAt = -Infinity;
  #isLeaving = false;
  #queued = 0;
  #unconfirmed = 0;

  constructor(tellPage: (text: string) => void) {
    this.#tellPage = tellPage;
  }

  send(text: string): void {
    this.#queued += costOf(text);
    if (text.length > MAX_TEXT_LENGTH || this.#queued > MAX_QUEUED) {
      return this.#end('LimitExceeded', 'The page sends more than the Gattway extension takes.');
    }
    // The page can fake its own world's `userActivation`, but not this one's.
    this.#queue.push({ text, hasGesture: navigator.userActivation.isActive });
    if (this.#port) this.#flush();
    else void this.#connect();
  }

  #flush(): void {
    const room = this.#isLeaving ? LEAVING_WINDOW : WINDOW;
    while (this.#port && this.#queue.first && this.#unconfirmed < room) {
      const message = this.#queue.first;
      this.#queue.shift();
      this.#queued -= costOf(message.text);
      this.#unconfirmed += costOf(message.text);
      this.#post(message);
    }
  }

  #post(message: ToBackground): void {
    try {
      this.#port?.postMessage(message);
    } catch {
      // The port has ended, which the page is told elsewhere.
    }
  }

  async #connect(): Promise<void> {
    if (this.#isConnecting) return;
    this.#isConnecting = true;
    const pause = this.#connectedAt + RECONNECT_MS - performance.now();
    if (pause > 0) await new Promise((resolve) => setTimeout(resolve, pause));
    const isAllowed = await mayUseBluetooth();
    this.#connectedAt = performance.now();
    this.#isConnecting = false;
    if (!isAllowed) return this.#end('TokenForbids', window.origin === 'null' ? NO_ORIGIN : DISALLOWED);
    try {
      this.#adopt(chrome.runtime.connect({ name: PAGE_PORT }));
    } catch {
      this.#end('GatewayOffline', 'The Gattway extension was removed or updated. Reload the page.');
    }
  }

  #adopt(port: chrome.runtime.Port): void {
    const confirm = confirmer((cost) => this.#post(cost));
    this.#port = port;
    port.onMessage.addListener((message: ToRelay) => {
      if (port !== this.#port) return;
      if (typeof message === 'number') {
        this.#unconfirmed -= message;
        return this.#flush();
      }
      if (typeof message === 'object') return this.#close(message);
      confirm(message);
      this.#tellPage(message);
    });
    port.onDisconnect.addListener(() => {
      // Chromium logs an error that nobody has read.
      void chrome.runtime.lastError;
      if (port === this.#port) this.#end('SessionLost', 'The Gattway extension ended the session.');
    });
    addEventListener('pagehide', this.#hide, { capture: true });
    this.#flush();
  }

  readonly #hide = ({ isTrusted, persisted }: PageTransitionEvent): void => {
    if (!isTrusted) return;
    this.#isLeaving = true;
    this.#flush();
    if (!persisted) return;
    const port = this.#port;
    const leave = (): void => port?.disconnect();
    // A listener that is added while capturing runs after all of the page's own.
    addEventListener(document.hidden ? 'pagehide' : 'visibilitychange', leave, { once: true });
    // The timer fires only if the page comes back from the back/forward cache.
    setTimeout(() => {
      this.#isLeaving = false;
      if (port === this.#port) this.#end('SessionLost', 'The page was left.');
    });
  };

  #end(reason: ErrorReason, message: string): void {
    this.#close(new GattwayError(reason, message).toWire());
  }

  #close(error: WireError): void {
    const port = this.#port;
    this.#port = undefined;
    this.#queue.clear();
    this.#queued = this.#unconfirmed = 0;
    try {
      port?.disconnect();
    } catch {
      // The extension is gone, and the port with it.
    }
    const ended: BackgroundMessage = { type: 'ended', error };
    this.#tellPage(JSON.stringify(ended));
  }
}
