import type { Socket } from 'node:net';
import type { ClientSocket, SocketListener } from '@gattway/gateway';
import type { Frame } from '@gattway/protocol';
import type { WebSocket } from 'ws';

/** A peer that sends pings and reads nothing must not make pongs pile up. */
const MAX_BUFFERED_FOR_PONG = 1024 * 1024;

/** After how many beats of silence a socket is pinged, and dropped. */
export interface Patience {
  ping: number;
  drop: number;
}

/** One WebSocket, as the gateway wants it. */
export class Peer implements ClientSocket {
  /** Resolves when the socket is gone. */
  readonly closed: Promise<void>;
  readonly #ws: WebSocket;
  readonly #tcp: Socket;
  readonly #closeMs: number;
  #listener: SocketListener | undefined;
  #onFirstFrame: ((frame: Frame) => void) | undefined;
  /** Frames between the first and `listen`. The socket is paused, so these are the rest of one read. */
  #held: Frame[] = [];
  #closeCode: number | undefined;
  #closeTimer: NodeJS.Timeout | undefined;
  #silentBeats = 0;

  constructor(ws: WebSocket, tcp: Socket, closeMs: number) {
    this.#ws = ws;
    this.#tcp = tcp;
    this.#closeMs = closeMs;
    ws.on('message', (data: Buffer, isBinary) => this.#receive(isBinary ? data : data.toString()));
    // A part of a frame counts too, since a long one may take a while.
    tcp.on('data', () => (this.#silentBeats = 0));
    ws.on('ping', (data) => {
      if (ws.bufferedAmount < MAX_BUFFERED_FOR_PONG) ws.pong(data);
    });
    // ws has sent the close code that names the fault.
    ws.on('error', () => this.#awaitClose());
    this.closed = new Promise((resolve) => {
      ws.on('close', (code) => {
        clearTimeout(this.#closeTimer);
        this.#closeCode = code;
        this.#listener?.closed(code);
        resolve();
      });
    });
  }

  get bufferedAmount(): number {
    return this.#ws.bufferedAmount;
  }

  /** Reports the first frame, and reads no more until `listen`; or reports that it is too long. */
  readFirstFrame(maxBytes: number, onFrame: (frame: Frame) => void, onTooLong: () => void): void {
    let bytes = 0;
    // This runs after ws has seen the same chunk, so a frame that it completed has been reported.
    const count = (chunk: Buffer): void => {
      bytes += chunk.length;
      if (this.#onFirstFrame && bytes <= maxBytes) return;
      this.#tcp.off('data', count);
      if (this.#onFirstFrame) onTooLong();
    };
    this.#tcp.on('data', count);
    this.#onFirstFrame = (frame) => (frame.length > maxBytes ? onTooLong() : onFrame(frame));
  }

  listen(listener: SocketListener): void {
    for (const frame of this.#held.splice(0)) listener.frame(frame);
    this.#listener = listener;
    if (this.#closeCode === undefined) this.#ws.resume();
    else listener.closed(this.#closeCode);
  }

  send(frame: Frame): void {
    if (this.#ws.readyState === this.#ws.OPEN) this.#ws.send(frame);
  }

  /** Stops reading, to hold back a client that sends faster than its frames can be relayed. */
  pause(): void {
    if (!this.#closeTimer) this.#ws.pause();
  }

  resume(): void {
    this.#ws.resume();
  }

  /** Pings, and drops the socket if nothing at all arrives within `ms`. */
  dropUnlessHeard(ms: number): void {
    const { bytesRead } = this.#tcp;
    if (this.#ws.readyState === this.#ws.OPEN) this.#ws.ping();
    const timer = setTimeout(() => {
      if (this.#tcp.bytesRead === bytesRead && !this.#ws.isPaused) this.#ws.terminate();
    }, ms);
    void this.closed.then(() => clearTimeout(timer));
  }

  close(code: number): void {
    this.#onFirstFrame = undefined;
    this.#held = [];
    this.#ws.close(code);
    this.#awaitClose();
    this.#ws.resume();
  }

  /** Silence is counted in beats rather than in time, so that a process that was paused does not blame its peers. */
  beat({ ping, drop }: Patience): void {
    const silence = ++this.#silentBeats;
    if (silence === ping && this.#ws.readyState === this.#ws.OPEN) this.#ws.ping();
    if (silence < drop) return;
    // Its answer may be waiting to be read.
    if (this.#ws.isPaused) this.#silentBeats = 0;
    else this.#ws.terminate();
  }

  #receive(frame: Frame): void {
    if (this.#listener) return this.#listener.frame(frame);
    const onFirstFrame = this.#onFirstFrame;
    if (onFirstFrame) {
      this.#onFirstFrame = undefined;
      this.#ws.pause();
      onFirstFrame(frame);
    } else if (!this.#closeTimer) {
      this.#held.push(frame);
    }
  }

  #awaitClose(): void {
    if (this.#closeCode === undefined)
      this.#closeTimer ??= setTimeout(() => this.#ws.terminate(), this.#closeMs);
  }
}
