import { GattwayError } from '@gattway/protocol';

const MAX_PENDING = 4096;

/** A command needs no answer, so it may pass a `background` procedure that waits for one. */
type Kind = 'exclusive' | 'background' | 'command';

interface Operation {
  kind: Kind;
  start: () => void;
  reject: (error: unknown) => void;
}

/** Starts one link's operations in the order of the calls. */
export class OperationQueue {
  readonly #waiting: Operation[] = [];
  readonly #unsent = new Set<Operation>();
  #running: Kind | undefined;
  #lastUsed = performance.now();
  /** Set once the link is ending. */
  failure: GattwayError | undefined;

  /** For how long there has been nothing to do, background procedures aside. */
  get idleMs(): number {
    return this.#running === 'exclusive' ? 0 : performance.now() - this.#lastUsed;
  }

  /** Nothing else starts until `procedure` has settled. */
  exclusive<T>(procedure: () => Promise<T>): Promise<T> {
    return this.#addProcedure('exclusive', procedure);
  }

  /** Only commands start until `procedure` has settled. */
  background<T>(procedure: () => Promise<T>): Promise<T> {
    return this.#addProcedure('background', procedure);
  }

  /** The next operation starts at once, while this one waits for `send` to call back. */
  pipelined(send: (onSent: () => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const operation: Operation = {
        kind: 'command',
        reject,
        start: () => {
          this.#lastUsed = performance.now();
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

  #addProcedure<T>(kind: Kind, procedure: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#running = kind;
        const result = procedure();
        result.then(resolve, reject);
        result.then(this.#release, this.#release);
      };
      this.#add({ kind, start, reject });
    });
  }

  #mayStart({ kind }: Operation): boolean {
    return !this.#running || (this.#running === 'background' && kind === 'command');
  }

  #add(operation: Operation): void {
    if (this.failure) throw this.failure;
    if (this.#waiting.length + this.#unsent.size >= MAX_PENDING) {
      throw new GattwayError('LimitExceeded', `More than ${MAX_PENDING} operations wait for this device.`);
    }
    if (this.#waiting.length > 0 || !this.#mayStart(operation)) this.#waiting.push(operation);
    else operation.start();
  }

  readonly #release = (): void => {
    if (this.#running === 'exclusive') this.#lastUsed = performance.now();
    this.#running = undefined;
    while (this.#waiting[0] && this.#mayStart(this.#waiting[0])) this.#waiting.shift()?.start();
  };
}
