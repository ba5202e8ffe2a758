import { setDeadline } from './deadline.ts';

export interface Deferred<T> {
  promise: Promise<T>;
  resolve: (value: T) => void;
  reject: (error: unknown) => void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** Settles as `promise` does, or resolves with nothing once `ms` have passed or `signal` has aborted. */
export async function within<T>(
  ms: number,
  promise: Promise<T>,
  signal?: AbortSignal,
): Promise<T | undefined> {
  const over = deferred<undefined>();
  const giveUp = (): void => over.resolve(undefined);
  const timer = setDeadline(ms, giveUp);
  if (signal?.aborted) giveUp();
  signal?.addEventListener('abort', giveUp);
  try {
    return await Promise.race([promise, over.promise]);
  } finally {
    timer.cancel();
    signal?.removeEventListener('abort', giveUp);
  }
}
