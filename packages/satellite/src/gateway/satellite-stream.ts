import { Duplex } from 'node:stream';
import type { ClientSocket } from '@gattway/gateway';
import { CloseCode, type Frame, type GattwayError } from '@gattway/protocol';
import { COUNT_BYTES, MAX_FRAME_BYTES } from '../wire.ts';

/** The count goes out alone once this much has been read without a write. */
const ACKNOWLEDGE_BYTES = 16 * 1024;
/** Far more than a controller's buffers. */
const MAX_UNSENT_BYTES = 256 * 1024;
/** A satellite may take this share of the gateway's time, and this much of it without a break. */
const SHARE = 0.25;
const SLICE_MS = 4;
/**
 * A frame is read in chunks, between which the time can run out. The first chunk holds the whole of any event
 * that begins the frame, as the satellite takes that for read once the count has passed its start.
 */
const CHUNK_BYTES = 258;
/** What a chunk has cost before it gets here. */
const CHUNK_MS = 0.02;
/** A chunk that took longer than this was probably held up by something else, such as the collector. */
const LONGEST_CHUNK_MS = 10;
/** Such time is excused only this far, since a satellite can make every chunk dear. */
const EXCUSE = { mostMs: 1000, share: 0.05 };

export interface SatelliteSocket extends Required<ClientSocket> {
  dropUnlessHeard(ms: number): void;
}

export function refuseSatellite(socket: ClientSocket, error: GattwayError): void {
  socket.send(JSON.stringify({ error: error.toWire() }));
  socket.close(CloseCode.ended);
}

/** A satellite's socket, as the stream of H4 that a host stack takes. */
export class SatelliteStream extends Duplex {
  readonly isRelayed = true;
  readonly #socket: SatelliteSocket;
  /** The socket is paused while chunks wait, so these are the rest of one read. */
  readonly #waiting: Buffer[] = [];
  #read = 0;
  #acknowledged = 0;
  #isWanted = false;
  #creditMs = SLICE_MS;
  #excuseMs = EXCUSE.mostMs;
  #creditedAt = performance.now();
  #rest: NodeJS.Timeout | undefined;
  #isPaused = false;

  constructor(socket: SatelliteSocket) {
    super({ readableObjectMode: true });
    this.#socket = socket;
    // The radio may listen later than the satellite fails.
    this.on('error', () => {});
    // This runs just before the host reads the chunk, so the count is exact for whatever the host then writes.
    this.prependListener('data', (chunk: Buffer) => (this.#read += chunk.length));
    socket.listen({
      frame: (frame) => this.#receive(frame),
      closed: () => this.#fail('the satellite has left'),
    });
  }

  /** Tells the satellite why it is dropped. */
  refuse(error: GattwayError): void {
    if (!this.destroyed) refuseSatellite(this.#socket, error);
    this.destroy();
  }

  dropUnlessHeard(ms: number): void {
    this.#socket.dropUnlessHeard(ms);
  }

  override _read(): void {
    if (this.#isWanted) return;
    this.#isWanted = true;
    setImmediate(() => this.#deliver());
  }

  override _writev(packets: { chunk: Buffer }[], done: () => void): void {
    this.#send(packets.map(({ chunk }) => chunk));
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#rest);
    this.#waiting.length = 0;
    this.#socket.close(CloseCode.retry);
    done(error);
  }

  #send(packets: Buffer[]): void {
    if (this.#socket.bufferedAmount > MAX_UNSENT_BYTES) return this.#fail('the satellite does not read');
    const count = Buffer.allocUnsafe(COUNT_BYTES);
    count.writeUIntLE(this.#read, 0, COUNT_BYTES);
    this.#acknowledged = this.#read;
    this.#socket.send(Buffer.concat([count, ...packets]));
  }

  #receive(frame: Frame): void {
    if (this.destroyed) return;
    if (typeof frame === 'string' || frame.length === 0 || frame.length > MAX_FRAME_BYTES) {
      return this.#fail(`the satellite sent a frame that is not 1 to ${MAX_FRAME_BYTES} bytes of H4`);
    }
    const bytes = Buffer.from(frame.buffer, frame.byteOffset, frame.length);
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
      this.#waiting.push(bytes.subarray(at, at + CHUNK_BYTES));
    this.#deliver();
  }

  #deliver(): void {
    while (this.#isWanted && !this.#rest && !this.destroyed && this.#waiting.length > 0) {
      const start = performance.now();
      this.#isWanted = this.push(this.#waiting.shift());
      if (this.#read - this.#acknowledged >= ACKNOWLEDGE_BYTES) this.#send([]);
      this.#charge(start);
    }
    const mustPause = this.#waiting.length > 0;
    if (mustPause === this.#isPaused || this.destroyed) return;
    this.#isPaused = mustPause;
    if (mustPause) this.#socket.pause();
    else this.#socket.resume();
  }

  #charge(start: number): void {
    const now = performance.now();
    const elapsed = now - this.#creditedAt;
    const excusable = Math.min(EXCUSE.mostMs, this.#excuseMs + elapsed * EXCUSE.share);
    const excused = Math.min(excusable, Math.max(0, now - start - LONGEST_CHUNK_MS));
    const earned = Math.min(SLICE_MS, this.#creditMs + elapsed * SHARE);
    this.#excuseMs = excusable - excused;
    this.#creditMs = earned - (now - start - excused) - CHUNK_MS;
    this.#creditedAt = now;
    if (this.#creditMs > 0 || this.destroyed) return;
    const resume = (): void => {
      this.#rest = undefined;
      this.#deliver();
    };
    this.#rest = setTimeout(resume, (SLICE_MS / 2 - this.#creditMs) / SHARE);
  }

  #fail(reason: string): void {
    this.destroy(new Error(reason));
  }
}
