import { setTimeout as sleep } from 'node:timers/promises';
import { GattwayError } from '@gattway/protocol';

const FIRST_WAIT_MS = 250;
/** Well within a session's grace. */
const LONGEST_WAIT_MS = 5000;
const REFUSED_WAIT_MS = 30_000;
/** A connection that lasted this long was no failed attempt. */
const STEADY_MS = 2000;

/** Half of the wait is random, so that those who lost one server do not all return at once. */
export function backOff(failures: number, isRefused: boolean): number {
  const most = isRefused ? REFUSED_WAIT_MS : Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** failures);
  return (most * (1 + Math.random())) / 2;
}

export interface Redialling {
  /** Makes one connection. Resolves or rejects with the reason why it ended. */
  join(this: void, onJoined: () => void): Promise<Error>;
  /** A cause that repeats the last one has the level `debug`. */
  onDown(this: void, level: 'debug' | 'warn' | 'error', cause: string): void;
  signal: AbortSignal;
  /** Shortens the waits to at most this. */
  maxWaitMs?: number;
}

/** Joins again and again, until `signal` aborts. */
export async function redial({ join, onDown, signal, maxWaitMs = Infinity }: Redialling): Promise<void> {
  let lastCause: string | undefined;
  for (let failures = 0; !signal.aborted; failures++) {
    let joinedAt = Infinity;
    const error = await join(() => {
      joinedAt = performance.now();
      lastCause = undefined;
    }).catch((error: Error) => error);
    if (signal.aborted) return;
    if (performance.now() - joinedAt > STEADY_MS) failures = 0;
    const isRefused =
      error instanceof GattwayError && (error.isTokenRefusal || error.reason === 'TooManyAttempts');
    onDown(error.message === lastCause ? 'debug' : isRefused ? 'error' : 'warn', error.message);
    lastCause = error.message;
    const wait = Math.min(maxWaitMs, backOff(failures, isRefused));
    await sleep(wait, undefined, { signal }).catch(() => undefined);
  }
}
