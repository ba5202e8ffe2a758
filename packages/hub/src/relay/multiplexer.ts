import type { Frame } from '@gattway/protocol';
import { HEADER_BYTES, Packet, Stream } from './stream.ts';

// A message is a run of packets: kind (1 byte), stream (6), value (4), and for data that many bytes.

/** With the packet that crosses it, a message stays within a WebSocket frame's limit. */
const MESSAGE_BYTES = 128 * 1024;
/** The most that is held of frames that have only partly arrived, on all streams together. */
const MAX_HELD_BYTES = 16 * 1024 * 1024;

/** Each closes a client's socket, and there may be thousands. */
const ABORTS_PER_TURN = 200;

export interface MultiplexerOptions {
  /** The end that dialled opens odd streams, and the other even ones. */
  dialled: boolean;
  /** Must deliver every message, in order. A caller that may have lost one must close the multiplexer. */
  send(message: Uint8Array): void;
  /** The peer opened a stream with this frame. */
  accept(stream: Stream, opening: Frame): void;
  /** How many streams the peer may have open. */
  maxAccepted?: number;
}

/** Many streams over one connection. */
export class Multiplexer {
  readonly #options: MultiplexerOptions;
  readonly #opened = new Map<number, Stream>();
  readonly #accepted = new Map<number, Stream>();
  #lastOpened: number;
  #lastAccepted = 0;
  #outgoing: Uint8Array[] = [];
  #outgoingBytes = 0;
  #heldBytes = 0;
  #isClosed = false;

  constructor(options: MultiplexerOptions) {
    this.#options = options;
    this.#lastOpened = options.dialled ? -1 : 0;
  }

  get size(): number {
    return this.#opened.size + this.#accepted.size;
  }

  /** What waits to be read on the streams that the peer opened. */
  get unreadAnswerBytes(): number {
    return [...this.#accepted.values()].reduce((sum, stream) => sum + stream.bufferedAmount, 0);
  }

  open(opening: Frame): Stream {
    const stream = this.#add(this.#opened, (this.#lastOpened += 2));
    if (this.#isClosed) stream.abort();
    else stream.send(opening);
    return stream;
  }

  /** Throws if the peer breaks the rules. The connection must then be given up. */
  receive(frame: Frame): void {
    if (typeof frame === 'string') throw new Error('It sent text in place of packets.');
    const message = Buffer.from(frame.buffer, frame.byteOffset, frame.length);
    for (let at = 0; at < message.length && !this.#isClosed;) {
      const kind = message.readUInt8(at);
      const id = message.readUIntBE(at + 1, 6);
      const value = message.readUInt32BE(at + 7);
      const start = at + HEADER_BYTES;
      at = start + (kind < Packet.credit ? value : 0);
      if (kind > Packet.close || at > message.length) throw new Error('It sent a malformed packet.');
      this.#find(id, kind)?.receive(kind, value, message.subarray(start, at));
    }
  }

  /** Sends what is waiting, and aborts every stream. */
  close(): void {
    this.#flush();
    this.#isClosed = true;
    abortInTurns([...this.#opened.values(), ...this.#accepted.values()]);
  }

  /** Gives nothing for a packet that was on its way when its stream ended. */
  #find(id: number, kind: number): Stream | undefined {
    const { dialled, maxAccepted = Infinity } = this.#options;
    if ((id % 2 === 1) === dialled) return this.#opened.get(id);
    if (id <= this.#lastAccepted || kind >= Packet.credit) return this.#accepted.get(id);
    if (this.#accepted.size >= maxAccepted) throw new Error('It opened too many streams.');
    this.#lastAccepted = id;
    const stream: Stream = this.#add(this.#accepted, id, (opening) => this.#options.accept(stream, opening));
    return stream;
  }

  #add(streams: Map<number, Stream>, id: number, onOpening?: (frame: Frame) => void): Stream {
    const stream = new Stream(
      {
        write: (kind, value, bytes) => this.#write(kind, id, value, bytes),
        hold: (bytes) => {
          this.#heldBytes += bytes;
          if (bytes > 0 && this.#heldBytes > MAX_HELD_BYTES) throw new Error('Its frames are too long.');
        },
        release: () => streams.delete(id),
      },
      onOpening,
    );
    streams.set(id, stream);
    return stream;
  }

  #write(kind: number, id: number, value: number, bytes?: Uint8Array): void {
    if (this.#isClosed) return;
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    header.writeUInt8(kind, 0);
    header.writeUIntBE(id, 1, 6);
    header.writeUInt32BE(value, 7);
    if (this.#outgoing.push(header) === 1) queueMicrotask(() => this.#flush());
    if (bytes) this.#outgoing.push(bytes);
    this.#outgoingBytes += HEADER_BYTES + (bytes?.length ?? 0);
    if (this.#outgoingBytes >= MESSAGE_BYTES) this.#flush();
  }

  #flush(): void {
    if (this.#outgoing.length === 0) return;
    const message = Buffer.concat(this.#outgoing);
    this.#outgoing = [];
    this.#outgoingBytes = 0;
    this.#options.send(message);
  }
}

function abortInTurns(streams: Stream[]): void {
  for (const stream of streams.splice(0, ABORTS_PER_TURN)) stream.abort();
  if (streams.length > 0) setImmediate(abortInTurns, streams);
}
