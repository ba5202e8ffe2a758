/** A fault in a device's own code must be seen, but must not end the process that hosts the simulator. */
export function warnOfFailure(error: unknown): void {
  const detail = error instanceof Error ? error.stack : undefined;
  process.emitWarning(`A virtual device failed: ${String(error)}`, { type: 'SimulatorWarning', detail });
}

/** Hands on a handler's result at once if it can, so that plain handlers keep their order and speed. */
export function runHandler<T>(
  handler: () => T | Promise<T>,
  done: (result: T) => void = () => {},
  failed: (error: unknown) => void = warnOfFailure,
): void {
  try {
    const result = handler();
    if (result instanceof Promise) result.then(done).catch(failed);
    else done(result);
  } catch (error) {
    failed(error);
  }
}
