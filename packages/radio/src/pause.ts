/** Resolves after `ms`, or as soon as `signal` aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted || ms <= 0) return Promise.resolve();
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal.addEventListener('abort', end);
  });
}

/** Waits a sixteenth of `longestMs` after the first failure, and twice as long after each further one. */
export function backOff(failures: number, longestMs: number, signal: AbortSignal): Promise<void> {
  return pause(longestMs * Math.min(1, 2 ** (failures - 5)), signal);
}
