import { fromBase64, toBase64 } from '@gattway/protocol';
import type { Call } from '../calls.ts';

const ReadyState = { connecting: 0, open: 1, closed: 3 };

/** As much of a WebSocket as the polyfill uses. The real one is in the test's process. */
export class RelayedSocket {
  readonly OPEN = ReadyState.open;
  readyState = ReadyState.connecting;
  onopen?: () => void;
  onmessage?: (event: { data: ArrayBufferLike | undefined }) => void;
  onclose?: (event: { code: number | undefined }) => void;
  readonly #call: Call;
  readonly #id: Promise<number>;

  constructor(call: Call, subprotocol: string) {
    this.#call = call;
    this.#id = call('open', subprotocol, origin);
    void this.#read()
      .catch(() => undefined)
      .then((code) => {
        this.readyState = ReadyState.closed;
        this.onclose?.({ code });
      });
  }

  send(frame: Uint8Array): void {
    const encoded = toBase64(frame);
    this.#tell((id) => this.#call('send', id, encoded));
  }

  close(code?: number): void {
    this.readyState = ReadyState.closed;
    this.#tell((id) => this.#call('close', id, code));
  }

  /** A call fails only when the relay is gone, which `#read` reports. */
  #tell(call: (id: number) => Promise<void>): void {
    this.#id.then(call).catch(() => undefined);
  }

  /** Resolves with the close code. */
  async #read(): Promise<number | undefined> {
    const id = await this.#id;
    if (this.readyState === ReadyState.closed) return undefined;
    this.readyState = ReadyState.open;
    this.onopen?.();
    for (;;) {
      const { frames, closeCode } = await this.#call('receive', id);
      for (const frame of frames) this.onmessage?.({ data: fromBase64(frame)?.buffer });
      if (closeCode !== undefined) return closeCode;
    }
  }
}
