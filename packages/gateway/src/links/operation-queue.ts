/** Enough to keep a controller's buffers full, and few enough not to hold another client up for long. */
const MAX_COMMANDS_UNDER_WAY = 32;

/** A request has the link to itself until it is answered. Commands overlap. */
export type OperationKind = 'request' | 'command';

interface Operation {
  kind: OperationKind;
  run(): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Orders the operations on one device: each owner's in turn, and the owners by turns. */
export class OperationQueue {
  /** In the order of their turns. Owners bound their own lanes, by credit and by requests in flight. */
  #lanes = new Map<object, Operation[]>();
  #requestUnderWay = false;
  #commandsUnderWay = 0;
  #advancing = false;

  add<T>(owner: object, kind: OperationKind, run: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const operation = { kind, run, resolve, reject };
      const lane = this.#lanes.get(owner);
      if (lane) lane.push(operation);
      else this.#lanes.set(owner, [operation]);
      this.#advance();
    });
  }

  /** Adds a request that goes before everything that waits. */
  addFirst<T>(run: () => Promise<T>): Promise<T> {
    const owner = {};
    this.#lanes = new Map([[owner, []], ...this.#lanes]);
    return this.add(owner, 'request', run);
  }

  /** Rejects an owner's waiting operations. `keepCommands` spares its commands and all that precedes them. */
  cancel(owner: object, error: Error, { keepCommands = false } = {}): void {
    const lane = this.#lanes.get(owner) ?? [];
    const kept = keepCommands ? lane.findLastIndex(({ kind }) => kind === 'command') + 1 : 0;
    for (const operation of lane.splice(kept)) operation.reject(error);
    if (lane.length === 0) this.#lanes.delete(owner);
  }

  cancelAll(error: Error): void {
    for (const owner of this.#lanes.keys()) this.cancel(owner, error);
  }

  #advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    // A lane that is put back is visited again, after the others.
    for (const [owner, lane] of this.#lanes) {
      if (!this.#mayStart(lane[0])) break;
      this.#lanes.delete(owner);
      this.#lanes.set(owner, lane);
      while (this.#mayStart(lane[0])) this.#start(lane.shift() as Operation);
      if (lane.length === 0) this.#lanes.delete(owner);
    }
    this.#advancing = false;
  }

  #mayStart(operation: Operation | undefined): boolean {
    if (!operation || this.#requestUnderWay) return false;
    return operation.kind === 'request' || this.#commandsUnderWay < MAX_COMMANDS_UNDER_WAY;
  }

  #start(operation: Operation): void {
    if (operation.kind === 'request') this.#requestUnderWay = true;
    else this.#commandsUnderWay++;
    const finish = (): void => {
      if (operation.kind === 'request') this.#requestUnderWay = false;
      else this.#commandsUnderWay--;
      this.#advance();
    };
    const outcome = new Promise((resolve) => resolve(operation.run()));
    operation.resolve(outcome);
    outcome.then(finish, finish);
  }
}
