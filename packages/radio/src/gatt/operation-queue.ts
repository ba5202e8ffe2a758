import { GattwayError } from '@gattway/protocol';

const MAX_PENDING = 4096;

interface Operation {
  start: () => void;
  reject: (error: unknown) => void;
}

/** Starts one link's operations in the order of the calls. */
export class OperationQueue {
  readonly #waiting: Operation[] = [];
  readonly #unsent = new Set<Operation>();
  #busy = false;
  /** Set once the link is ending. */
  failure: GattwayError | undefined;

  /** Nothing else starts until `procedure` has settled. */
  exclusive<T>(procedure: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#busy = true;
        const result = procedure();
        result.then(resolve, reject);
        result.then(this.#release, this.#release);
      };
      this.#add({ start, reject });
    });
  }

  /** The next operation starts at once, while this one waits for `send` to call back. */
  pipelined(send: (onSent: () => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const operation: Operation = {
        reject,
        start: () => {
          this.#unsent.add(operation);
          send(() => {
            this.#unsent.delete(operation);
            resolve();
          });
        },
      };
      this.#add(operation);
    });
  }

  /** Rejects all but the running procedure, which fails by its own request. */
  fail(error: GattwayError): void {
    this.failure ??= error;
    for (const { reject } of [...this.#unsent, ...this.#waiting.splice(0)]) reject(error);
    this.#unsent.clear();
  }

  #add(operation: Operation): void {
    if (this.failure) throw this.failure;
    if (this.#waiting.length + this.#unsent.size >= MAX_PENDING) {
      throw new GattwayError('LimitExceeded', `More than ${MAX_PENDING} operations wait for this device.`);
    }
    if (this.#busy) this.#waiting.push(operation);
    else operation.start();
  }

  readonly #release = (): void => {
    this.#busy = false;
    while (!this.#busy && this.#waiting.length > 0) this.#waiting.shift()?.start();
  };
}
