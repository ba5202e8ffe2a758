import { encode } from '@gattway/polyfill/client/codec';
import { nextTask } from '@gattway/polyfill/client/timers';
import { fromBase64, notification, toBase64 } from '@gattway/protocol';
import type { BackgroundMessage } from '../port-messages.ts';
import { listen, post } from './bridge.ts';

const ReadyState = { open: 1, closed: 3 };

let lastId = 0;

/** As much of a WebSocket as the polyfill uses. Its other end is the background, so it never just drops. */
export class PortSocket {
  readonly OPEN = ReadyState.open;
  readyState = ReadyState.open;
  onopen?: () => void;
  onmessage?: (event: { data: ArrayBufferLike | undefined }) => void;
  readonly #id = ++lastId;
  readonly #lifetime = new AbortController();

  constructor() {
    nextTask(() => {
      if (this.readyState === ReadyState.closed) return;
      listen((message) => this.#receive(message), this.#lifetime.signal);
      this.onopen?.();
    });
  }

  send(frame: Uint8Array): void {
    post({ type: 'frame', socket: this.#id, data: toBase64(frame) });
  }

  close(): void {
    if (this.readyState === ReadyState.open) post({ type: 'close', socket: this.#id });
    this.readyState = ReadyState.closed;
    this.#lifetime.abort();
  }

  #receive(message: BackgroundMessage): void {
    if (message.type === 'frame' && message.socket === this.#id) {
      this.onmessage?.({ data: fromBase64(message.data)?.buffer });
    } else if (message.type === 'ended') {
      // What it sent now would wake the background for nothing.
      this.readyState = ReadyState.closed;
      this.onmessage?.({ data: encode(notification('session.ended', { error: message.error })).buffer });
    }
  }
}
