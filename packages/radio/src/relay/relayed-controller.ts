import type { Duplex } from 'node:stream';
import { messageOf, UnavailableError } from '../errors.ts';
import { Opcode } from '../hci/codes.ts';
import { commandPacket, H4Reader } from '../hci/h4.ts';
import type { RadioLog } from '../options.ts';
import { openStream, type H4Source } from '../sources/h4-source.ts';
import { BLUEZ_SOURCE, resolveSource, type RadioSource } from '../sources/source.ts';
import { deferred, within } from '../waiting.ts';

const OPEN_MS = 5000;
const RESET_MS = 1000;
const RESET_TRIES = 3;
/** Far more than the controller's buffers, which are all that a host may fill. */
const MAX_UNWRITTEN_BYTES = 1024 * 1024;

export interface ControllerListener {
  packets(packets: Buffer[]): void;
  lost(reason: string): void;
}

/** A controller that is used by one remote host after another, and is reset in between. */
export class RelayedController {
  readonly #source: H4Source;
  #stream: Duplex | undefined;
  #reader = new H4Reader();
  #listener: ControllerListener | undefined;
  #onReset: (() => void) | undefined;
  #isReset = false;
  #loss = '';

  /** Throws if the source cannot be right. */
  constructor(source: RadioSource, log: RadioLog) {
    if (typeof source === 'string' && BLUEZ_SOURCE.test(source)) {
      throw new UnavailableError(
        'A satellite carries HCI, which bluez does not give. Name the adapter itself, as in --radio hci0.',
      );
    }
    this.#source = resolveSource(source, log);
  }

  /** Opens and resets the controller, where that is still to do. Rejects with what is missing. */
  async prepare(signal: AbortSignal): Promise<void> {
    if (!this.#stream) this.#adopt(await openStream(this.#source, OPEN_MS, signal));
    if (!this.#isReset) await this.reset();
    if (!this.#stream) {
      throw new UnavailableError(`${this.#loss} Check that it is powered, speaks H4, and has no other host.`);
    }
  }

  /** Reports the controller's packets until it is reset or lost. */
  listen(listener: ControllerListener): void {
    this.#isReset = false;
    if (this.#stream) this.#listener = listener;
    else listener.lost(this.#loss);
  }

  write(packet: Buffer): void {
    if (!this.#stream) return;
    if (this.#stream.writableLength > MAX_UNWRITTEN_BYTES) this.#lose('The controller takes no data.');
    else this.#stream.write(packet);
  }

  /** Ends every link and the scan. A controller that does not answer is closed. Never rejects. */
  async reset(): Promise<void> {
    const answered = deferred();
    this.#listener = undefined;
    this.#onReset = answered.resolve;
    for (let tries = 0; this.#stream && !this.#isReset && tries < RESET_TRIES; tries++) {
      this.write(commandPacket(Opcode.reset));
      await within(RESET_MS, answered.promise);
    }
    this.#onReset = undefined;
    if (!this.#isReset) this.#lose('The controller does not answer.');
  }

  /** Hands the adapter back. */
  close(): void {
    this.#lose('The radio was closed.');
    this.#source.release?.();
  }

  #adopt(stream: Duplex): void {
    const lose = (reason: string): void => {
      if (this.#stream === stream) this.#lose(reason);
    };
    this.#stream = stream;
    this.#reader = new H4Reader();
    stream.on('data', (chunk: Buffer) => {
      try {
        if (this.#stream === stream) this.#receive(chunk);
      } catch (error) {
        lose(`The controller sent something other than HCI: ${messageOf(error)}.`);
      }
    });
    stream.on('error', (error) => lose(`The connection to the controller failed: ${error.message}.`));
    for (const event of ['end', 'close']) stream.on(event, () => lose('The controller has gone.'));
  }

  #receive(chunk: Buffer): void {
    if (this.#onReset) {
      // An earlier host's packets may still come, whole or in part.
      for (const answer of this.#reader.findAnswers(chunk, (opcode) => opcode === Opcode.reset)) {
        this.#isReset ||= answer.readUInt16LE(4) === Opcode.reset;
      }
      if (this.#isReset) this.#onReset();
    } else {
      const packets = [...this.#reader.read(chunk)];
      this.#listener?.packets(packets);
    }
  }

  #lose(reason: string): void {
    const [stream, listener] = [this.#stream, this.#listener];
    if (!stream) return;
    this.#stream = this.#listener = undefined;
    this.#isReset = false;
    this.#loss = reason;
    stream.destroy();
    this.#onReset?.();
    listener?.lost(reason);
  }
}
