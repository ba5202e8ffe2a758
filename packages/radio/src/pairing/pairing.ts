import { GattwayError } from '@gattway/protocol';
import { hex } from '../errors.ts';
import { Cid, type Connection } from '../hci/connection.ts';
import { deferred, type Deferred } from '../waiting.ts';
import { Code, justWorks, Reason, Refusal, type Steps } from './just-works.ts';

interface Exchange extends Deferred<void> {
  timer: NodeJS.Timeout;
  /** None once the key is agreed, and encryption is starting. */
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

  encrypt(): Promise<void> {
    if (this.#finalError) return Promise.reject(this.#finalError);
    if (!this.#exchange) {
      const { ownAddress, peer } = this.#connection;
      const steps = justWorks({ initiator: ownAddress, responder: peer, send: this.#send });
      const timer = setTimeout(() => this.end(failure('the device did not answer')), this.#deadline);
      this.#exchange = { ...deferred(), timer, steps };
      steps.next();
    }
    return this.#exchange.promise;
  }

  receive(frame: Buffer): void {
    const [code, reason = 0] = frame;
    if (code === Code.securityRequest) this.#onSecurityRequest();
    else if (code === Code.request) this.#refuse(Reason.notSupported);
    else if (code !== Code.failed) this.#advance(frame);
    else if (reason === Reason.authentication) this.#settle(needsAuthentication());
    else this.#settle(failure(`the device refused (SMP reason ${hex(reason)})`));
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
    this.encrypt().catch(() => {});
  }

  #advance(frame: Buffer): void {
    const exchange = this.#exchange;
    if (!exchange?.steps) return;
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
    clearTimeout(exchange.timer);
    this.#hasFailed = error !== undefined;
    if (error) exchange.reject(error);
    else exchange.resolve();
  }
}

function failure(cause: string): GattwayError {
  const advice = 'If it needs a passkey or a bond, run the gateway with --radio bluez.';
  return new GattwayError('PairingFailed', `Pairing failed: ${cause}. ${advice}`);
}
