import type { Duplex } from 'node:stream';
import { UnavailableError } from '../errors.ts';
import { within } from '../waiting.ts';

/** A way to a controller. It is opened again whenever the controller is lost. */
export interface H4Source {
  /** `signal` aborts when the stream is no longer awaited. */
  open(signal: AbortSignal): Duplex | Promise<Duplex>;
  /** Called once, after the last stream has been destroyed. */
  release?(): void;
}

export async function openStream(source: H4Source, deadlineMs: number, signal: AbortSignal): Promise<Duplex> {
  const waiting = new AbortController();
  const opening = Promise.resolve(source.open(waiting.signal));
  const stream = await within(deadlineMs, opening, signal);
  if (stream) return stream;
  waiting.abort();
  opening.then((late) => late.destroy()).catch(() => {});
  throw new UnavailableError('The controller cannot be reached in time. Check its address and its power.');
}
