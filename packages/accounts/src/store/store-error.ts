export type StoreFault = 'locked' | 'full' | 'failed';

const MESSAGES: Record<StoreFault, string> = {
  locked: 'The store is locked by another process. Try again when it has finished.',
  full: "The store's disk is full, or cannot be written, so make room and try again.",
  failed: 'The store cannot be used.',
};

/** The database could not do what was asked, through no fault of the query. */
export class StoreError extends Error {
  override readonly name = 'StoreError';
  readonly fault: StoreFault;

  constructor(fault: StoreFault, cause: Error) {
    super(fault === 'failed' ? `The store cannot be used: ${cause.message}` : MESSAGES[fault], { cause });
    this.fault = fault;
  }

  /** Fit to show to anyone, where the message may name the database's host or user. */
  get summary(): string {
    return MESSAGES[this.fault];
  }
}

/** How many queries have failed, by cause. */
export class StoreErrorCounts {
  readonly byFault: Record<StoreFault, number> = { locked: 0, full: 0, failed: 0 };

  /** Counts the error if it is the store's, and throws it on. */
  readonly rethrow = (error: unknown): never => {
    if (error instanceof StoreError) this.byFault[error.fault]++;
    throw error;
  };
}
