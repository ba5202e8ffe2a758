// Both are read now, since a detached frame no longer hands them out.
const Exception = DOMException;
const ownDocument = globalThis.document as Document | undefined;

export function isDetached(): boolean {
  // A page may have a function of its own named `closed`.
  const closed: unknown = ownDocument && (ownDocument.defaultView?.closed ?? true);
  return closed === true;
}

export function exception(name: string, message: string, cause?: unknown): Error {
  const error = name === 'TypeError' ? new TypeError(message) : new Exception(message, name);
  return cause ? Object.assign(error, { cause }) : error;
}

/** Refuses a call as it is made. The page gets the exception `name`, with Chrome's "Failed to execute". */
export class Refusal extends Error {
  constructor(message: string, name = 'TypeError', cause?: unknown) {
    super(message, { cause });
    this.name = name;
  }
}

/** Runs the steps of a synchronous method or, without a `method`, of a constructor. */
export function perform<Result>(type: string, method: string | undefined, steps: () => Result): Result {
  try {
    return steps();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const action = method ? `execute '${method}' on` : 'construct';
    throw exception(error.name, `Failed to ${action} '${type}': ${error.message}`, error.cause);
  }
}

/** Runs the steps of a method that returns a promise, and so rejects where they throw. */
export function operation<Result>(
  type: string,
  method: string,
  steps: () => Promise<Result>,
): Promise<Result> {
  try {
    return perform(type, method, steps);
  } catch (error) {
    // Firefox never runs the reactions of a promise from a detached frame.
    if (isDetached()) throw error;
    const failure = error as Error;
    return Promise.reject(failure);
  }
}

export function checkAttached(name?: string): void {
  if (isDetached()) throw new Refusal('Document not active', name);
}

/** The singular lookups answer with the first of what the plural ones find, which is never nothing. */
export function first<Item>(found: Item[]): Item {
  return found[0] as Item;
}
