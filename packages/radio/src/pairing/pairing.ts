import { GattwayError } from '@gattway/protocol';
import { type Deadline, setDeadline } from '../deadline.ts';
import { hex } from '../errors.ts';
import { Cid, type Connection } from '../hci/connection.ts';
import { deferred, type Deferred } from '../waiting.ts';
import { Code, justWorks, Reason, Refusal, type Steps } from './just-works.ts';

/** Some devices cannot take a Pairing Request in the moment after their own Security Request. */
const SECURITY_REQUEST_PAUSE_MS = 200;
/** The part of the deadline after which an unanswered Pairing Request is repeated. Later waits double. */
const PATIENCE = 1 / 15;

interface Exchange extends Deferred<void> {
  timer: Deadline;
  /** Sends the next Pairing Request, unless the device answers first. */
  requestTimer?: Deadline;
  /** Whether a slow device may have received the Pairing Request twice. */
  isRepeated?: boolean;
  /** None before the first request, or once the key is agreed and encryption is starting. */
  steps?: Steps;
}

export function needsAuthentication(att?: number): GattwayError {
  return new GattwayError(
    'PairingFailed',
    'The device demands authenticated pairing, such as a passkey, which this radio cannot do. ' +
      'Run the gateway with --radio bluez.',
    att,
  );
}

/** Encrypts one link when asked to, by this side or by the device. No key outlives the link. */
export class Pairing {
  encrypted = false;
  readonly #connection: Connection;
  readonly #deadline: number;
  #exchange: Exchange | undefined;
  #hasFailed = false;
  /** Set when no further attempt may be made. */
  #finalError: GattwayError | undefined;

  constructor(connection: Connection, deadline: number) {
    this.#connection = connection;
    this.#deadline = deadline;
  }

  /** `pause` holds back the request of a new exchange, in milliseconds. */
  encrypt(pause = 0): Promise<void> {
    if (this.#finalError) return Promise.reject(this.#finalError);
    if (this.#exchange) return this.#exchange.promise;
    const timer = setDeadline(this.#deadline, () => this.end(failure('the device did not answer')));
    const exchange: Exchange = (this.#exchange = { ...deferred(), timer });
    this.#requestAfter(exchange, pause, this.#deadline * PATIENCE);
    return exchange.promise;
  }

  receive(frame: Buffer): void {
    const [code, reason = 0] = frame;
    if (code === Code.securityRequest) this.#onSecurityRequest();
    else if (code === Code.failed) this.#onFailed(reason);
    else if (code === Code.request && !this.#exchange) this.#refuse(Reason.notSupported);
    else this.#advance(frame);
  }

  encryptionChanged(encrypted: boolean): void {
    this.encrypted = encrypted;
    this.#settle(encrypted ? undefined : failure('encryption did not start'));
  }

  end(error: GattwayError): void {
    this.#finalError = error;
    this.#settle(error);
  }

  #onSecurityRequest(): void {
    if (this.encrypted || this.#exchange) return;
    if (this.#hasFailed) return this.#refuse(Reason.notSupported);
    // If this fails, an operation that needs the encryption will try again, and report.
    this.encrypt(SECURITY_REQUEST_PAUSE_MS).catch(() => {});
  }

  /** Sends a Pairing Request after `delay`, and with `patience` repeats it while there is no response. */
  #requestAfter(exchange: Exchange, delay: number, patience?: number): void {
    exchange.requestTimer?.cancel();
    exchange.requestTimer = setDeadline(delay, () => {
      const { ownAddress, peer } = this.#connection;
      exchange.isRepeated = exchange.steps !== undefined;
      exchange.steps = justWorks({ initiator: ownAddress, responder: peer, send: this.#send });
      if (patience) this.#requestAfter(exchange, patience, patience * 2);
      exchange.steps.next();
    });
  }

  #onFailed(reason: number): void {
    const exchange = this.#exchange;
    if (exchange?.isRepeated) {
      // The repetition itself may have upset a device that was only slow, so it is asked once more, once.
      exchange.isRepeated = false;
      exchange.steps = undefined;
      this.#requestAfter(exchange, SECURITY_REQUEST_PAUSE_MS);
    } else if (reason === Reason.authentication) this.#settle(needsAuthentication());
    else this.#settle(failure(`the device refused (SMP reason ${hex(reason)})`));
  }

  #advance(frame: Buffer): void {
    const exchange = this.#exchange;
    if (!exchange?.steps) return;
    if (frame[0] === Code.response) exchange.requestTimer?.cancel();
    try {
      const step = exchange.steps.next(frame);
      if (!step.done) return;
      exchange.steps = undefined;
      this.#connection.encrypt(step.value);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#refuse(error.reason);
      this.#settle(failure(error.message));
    }
  }

  readonly #send = (code: number, body: Buffer): void => {
    this.#connection.send(Cid.smp, Buffer.of(code, ...body));
  };

  #refuse(reason: number): void {
    this.#send(Code.failed, Buffer.of(reason));
  }

  #settle(error?: GattwayError): void {
    const exchange = this.#exchange;
    if (!exchange) return;
    this.#exchange = undefined;
    exchange.timer.cancel();
    exchange.requestTimer?.cancel();
    this.#hasFailed = error !== undefined;
    if (error) exchange.reject(error);
    else exchange.resolve();
  }
}

function failure(cause: string): GattwayError {
  const advice = 'If it needs a passkey or a bond, run the gateway with --radio bluez.';
  return new GattwayError('PairingFailed', `Pairing failed: ${cause}. ${advice}`);
}
