import type { ClientSocket, SocketListener } from '@gattway/gateway';
import { CloseCode, type Frame } from '@gattway/protocol';

/** `piece` is a part of a frame that is not its last. */
export const Packet = { binary: 0, text: 1, piece: 2, credit: 3, close: 4 } as const;

export const HEADER_BYTES = 11;
/** What one stream may have on its way, and so the most that it can put in front of the others. */
export const WINDOW_BYTES = 128 * 1024;
const PIECE_BYTES = 32 * 1024;
const CREDIT_EVERY_BYTES = 32 * 1024;
/** A closing stream that makes no progress for this long is aborted. */
const CLOSE_MS = 5000;

/** What a stream needs of its multiplexer. */
export interface Carrier {
  /** `value` is the credit, the close code, or the length of `bytes`. */
  write(kind: number, value: number, bytes?: Uint8Array): void;
  /** Accounts for pieces that wait for the rest of their frame. Throws if there are too many. */
  hold(bytes: number): void;
  release(): void;
}

/**
 * One ordered, flow-controlled stream of frames. Each end closes it with a code of its own, and an end does
 * not answer a close by itself: a relay passes on what the client answers.
 */
export class Stream implements ClientSocket {
  readonly #carrier: Carrier;
  #onOpening: ((frame: Frame) => void) | undefined;
  #listener: SocketListener | undefined;
  readonly #queue: { kind: number; bytes: Uint8Array }[] = [];
  #queuedBytes = 0;
  #sentBytes = 0;
  #owedBytes = 0;
  #pieces: Uint8Array[] = [];
  readonly #unread: Frame[] = [];
  #isPaused = false;
  #ownCode: number | undefined;
  #peerCode: number | undefined;
  #hasSentClose = false;
  #deadline: NodeJS.Timeout | undefined;

  /** `onOpening` takes the first frame of a stream that the peer opened. */
  constructor(carrier: Carrier, onOpening?: (frame: Frame) => void) {
    this.#carrier = carrier;
    this.#onOpening = onOpening;
  }

  /** Leaves out what the peer may have read without saying so yet. */
  get bufferedAmount(): number {
    return this.#queuedBytes + Math.max(0, this.#sentBytes - CREDIT_EVERY_BYTES);
  }

  send(frame: Frame): void {
    if (this.#ownCode !== undefined) return;
    const isText = typeof frame === 'string';
    let bytes = isText ? Buffer.from(frame) : frame;
    for (; bytes.length > PIECE_BYTES; bytes = bytes.subarray(PIECE_BYTES)) {
      this.#enqueue(Packet.piece, bytes.subarray(0, PIECE_BYTES));
    }
    this.#enqueue(isText ? Packet.text : Packet.binary, bytes);
    this.#sendQueued();
  }

  listen(listener: SocketListener): void {
    for (const frame of this.#unread.splice(0)) listener.frame(frame);
    this.#listener = listener;
    if (this.#peerCode === undefined) this.#giveCredit();
    else listener.closed(this.#peerCode);
  }

  /** Up to a window of frames may still arrive. */
  pause(): void {
    this.#isPaused = true;
  }

  resume(): void {
    this.#isPaused = false;
    this.#giveCredit();
  }

  close(code: number): void {
    if (this.#ownCode !== undefined) return;
    this.#ownCode = code;
    this.#sendQueued();
    this.#settle();
    this.resume();
  }

  /** Gives the stream up at once. Frames may be lost, which both ends learn from the code. */
  abort(): void {
    this.#queue.length = this.#queuedBytes = this.#sentBytes = 0;
    this.#ownCode = CloseCode.abnormal;
    this.#sendQueued();
    this.#peerClosed(CloseCode.abnormal);
  }

  /** Throws if the peer breaks the rules. */
  receive(kind: number, value: number, bytes: Uint8Array): void {
    if (kind === Packet.close) return this.#peerClosed(value);
    if (kind === Packet.credit) {
      if (value > this.#sentBytes) throw new Error('It gave credit for more than was sent.');
      this.#sentBytes -= value;
      if (value > 0) this.#deadline?.refresh();
      return this.#sendQueued();
    }
    if (this.#peerCode !== undefined) return;
    if (this.#owedBytes >= WINDOW_BYTES || value > PIECE_BYTES) throw new Error('It overran its window.');
    this.#owedBytes += HEADER_BYTES + value;
    if (kind === Packet.piece) {
      if (value !== PIECE_BYTES) throw new Error('It sent a short piece.');
      // A copy, or each piece could keep a whole message alive.
      this.#pieces.push(Buffer.from(bytes));
      this.#carrier.hold(value);
    } else {
      const whole = this.#pieces.length > 0 ? Buffer.concat([...this.#takePieces(), bytes]) : bytes;
      this.#deliver(kind === Packet.text ? Buffer.from(whole).toString() : whole);
    }
    this.#giveCredit();
  }

  #enqueue(kind: number, bytes: Uint8Array): void {
    this.#queue.push({ kind, bytes });
    this.#queuedBytes += HEADER_BYTES + bytes.length;
  }

  #sendQueued(): void {
    let sent = 0;
    for (const { kind, bytes } of this.#queue) {
      if (this.#sentBytes >= WINDOW_BYTES) break;
      this.#queuedBytes -= HEADER_BYTES + bytes.length;
      this.#sentBytes += HEADER_BYTES + bytes.length;
      this.#carrier.write(kind, bytes.length, bytes);
      sent++;
    }
    this.#queue.splice(0, sent);
    if (this.#queue.length > 0 || this.#ownCode === undefined || this.#hasSentClose) return;
    this.#hasSentClose = true;
    this.#carrier.write(Packet.close, this.#ownCode);
    this.#settle();
  }

  #deliver(frame: Frame): void {
    const onOpening = this.#onOpening;
    this.#onOpening = undefined;
    if (onOpening) onOpening(frame);
    else if (this.#listener) this.#listener.frame(frame);
    else if (this.#ownCode === undefined) this.#unread.push(frame);
  }

  #giveCredit(): void {
    const isReading = this.#ownCode !== undefined || (!this.#isPaused && (this.#listener ?? this.#onOpening));
    if (!isReading || this.#owedBytes < CREDIT_EVERY_BYTES) return;
    this.#carrier.write(Packet.credit, this.#owedBytes);
    this.#owedBytes = 0;
  }

  #takePieces(): Uint8Array[] {
    this.#carrier.hold(-PIECE_BYTES * this.#pieces.length);
    return this.#pieces.splice(0);
  }

  #peerClosed(code: number): void {
    if (this.#peerCode !== undefined) return;
    this.#peerCode = this.#takePieces().length > 0 ? CloseCode.abnormal : code;
    this.#settle();
    this.#listener?.closed(this.#peerCode);
  }

  #settle(): void {
    if (this.#hasSentClose && this.#peerCode !== undefined) {
      clearTimeout(this.#deadline);
      this.#carrier.release();
    } else {
      this.#deadline ??= setTimeout(() => this.abort(), CLOSE_MS).unref();
    }
  }
}
