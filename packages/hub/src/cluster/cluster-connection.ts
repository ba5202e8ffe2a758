import type { Frame } from '@gattway/protocol';
import { Multiplexer } from '../relay/multiplexer.ts';
import type { Stream } from '../relay/stream.ts';

/** After this many beats with nothing heard, the other node counts as gone. */
const SILENT_BEATS = 6;
const NOTHING = new Uint8Array();
/** More than a multiplexer sends at once. */
const MAX_UNFINISHED_BYTES = 256 * 1024;

export interface ClusterConnectionOptions {
  dialled: boolean;
  /** The longest message that can be sent now. */
  room(): number;
  /** NATS may drop the message, and reports no error when it does. */
  send(sequence: number, message: Uint8Array, isContinued: boolean): void;
  accept(stream: Stream, opening: Frame): void;
  /** Called once. */
  broken(cause: string): void;
}

/**
 * The streams between two nodes. NATS keeps messages in order but may drop some, so each is numbered, and
 * the beats are too, which shows a loss at the tail. Any loss aborts every stream, and their clients resume.
 */
export class ClusterConnection {
  readonly streams: Multiplexer;
  readonly #options: ClusterConnectionOptions;
  #unfinished: Uint8Array[] = [];
  #unfinishedBytes = 0;
  #sent = 0;
  #received = 0;
  #silentBeats = 0;
  #isBroken = false;

  constructor(options: ClusterConnectionOptions) {
    this.#options = options;
    this.streams = new Multiplexer({ ...options, send: (message) => this.#send(message) });
  }

  receive(sequence: number, message: Uint8Array, isContinued: boolean): void {
    if (sequence !== this.#received++) return this.break('A message was lost.');
    this.#silentBeats = 0;
    this.#unfinished.push(message);
    this.#unfinishedBytes += message.length;
    if (this.#unfinishedBytes > MAX_UNFINISHED_BYTES) return this.break('A message is too long.');
    if (isContinued) return;
    const whole = this.#unfinished.length > 1 ? Buffer.concat(this.#unfinished) : message;
    [this.#unfinished, this.#unfinishedBytes] = [[], 0];
    try {
      this.streams.receive(whole);
    } catch (error) {
      this.break((error as Error).message);
    }
  }

  /** Silence is counted in beats, so that a pause of this process is not blamed on the other. */
  beat(): void {
    if (++this.#silentBeats > SILENT_BEATS) this.break('The other node is silent.');
    else this.#send(NOTHING);
  }

  break(cause: string): void {
    if (this.#isBroken) return;
    this.#isBroken = true;
    this.streams.close();
    this.#options.broken(cause);
  }

  #send(message: Uint8Array): void {
    const room = this.#options.room();
    for (; message.length > room; message = message.subarray(room)) {
      this.#options.send(this.#sent++, message.subarray(0, room), true);
    }
    this.#options.send(this.#sent++, message, false);
  }
}
