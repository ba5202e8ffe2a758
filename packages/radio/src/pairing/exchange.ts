import { type Deadline, setDeadline } from '../deadline.ts';
import { Code, Reason, Refusal } from './smp.ts';

/** A device that keeps to the protocol is never more than four frames ahead. */
const MAX_UNREAD = 16;
/** The part of the deadline after which an unanswered Pairing Request is repeated. Later waits double. */
const PATIENCE = 1 / 15;

/** The frames and the deadline of one attempt to pair or to encrypt. */
export class Exchange {
  /** Whether a slow device may have received the Pairing Request twice. */
  isRepeated = false;
  readonly #transmit: (frame: Buffer) => void;
  readonly #deadline: number;
  readonly #onTimeout: () => void;
  readonly #unread: Buffer[] = [];
  readonly #waits = new Set<(error: Error) => void>();
  #failure: Error | undefined;
  #onFrame: (() => void) | undefined;
  #timer: Deadline;

  constructor(transmit: (frame: Buffer) => void, deadline: number, onTimeout: () => void) {
    this.#transmit = transmit;
    this.#deadline = deadline;
    this.#onTimeout = onTimeout;
    this.#timer = setDeadline(deadline, onTimeout);
  }

  /** Each message starts the deadline anew (Core Vol 3, Part H, 3.4). */
  send(code: number, body: Buffer): void {
    if (this.#failure) throw this.#failure;
    this.#timer.cancel();
    this.#timer = setDeadline(this.#deadline, this.#onTimeout);
    this.#transmit(Buffer.of(code, ...body));
  }

  /** Resolves with the features in the device's response. */
  async request(features: Buffer): Promise<Buffer> {
    let repetition: Deadline | undefined;
    const repeatAfter = (ms: number): void => {
      repetition = setDeadline(ms, () => {
        this.isRepeated = true;
        this.#transmit(Buffer.of(Code.request, ...features));
        repeatAfter(ms * 2);
      });
    };
    this.send(Code.request, features);
    repeatAfter(this.#deadline * PATIENCE);
    return this.receive(Code.response, features.length).finally(() => repetition?.cancel());
  }

  /** As on Linux, a message out of turn is dropped, and so is padding. */
  async receive(code: number, length: number): Promise<Buffer> {
    for (;;) {
      const frame = this.#unread.shift();
      if (!frame) await this.during(new Promise<void>((resolve) => (this.#onFrame = resolve)));
      else if (frame[0] !== code) continue;
      else if (frame.length > length) return frame.subarray(1, 1 + length);
      else throw new Refusal(Reason.invalidParameters, 'the device sent a malformed message');
    }
  }

  put(frame: Buffer): void {
    if (this.#unread.length === MAX_UNREAD) this.#unread.shift();
    this.#unread.push(Buffer.from(frame));
    this.#onFrame?.();
  }

  dropUnread(): void {
    this.#unread.length = 0;
  }

  /** Settles as `promise` does, unless the exchange fails first. */
  during<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#failure) reject(this.#failure);
      this.#waits.add(reject);
      void promise.then(resolve, reject).then(() => this.#waits.delete(reject));
    });
  }

  fail(error: Error): void {
    this.#failure ??= error;
    for (const reject of this.#waits) reject(error);
  }

  close(): void {
    this.#timer.cancel();
  }
}
