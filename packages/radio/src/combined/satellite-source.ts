import type { Duplex } from 'node:stream';
import { UnavailableError } from '../errors.ts';
import type { H4Source } from '../sources/h4-source.ts';

export const NOT_JOINED = 'The satellite is not connected. Run `gattway satellite run` on it.';

/** A source that cannot be dialled: its streams are handed to it. */
export class SatelliteSource implements H4Source {
  #stream: Duplex | undefined;
  #isTaken = false;
  #isReleased = false;
  #onAttach: (() => void) | undefined;

  attach(stream: Duplex): void {
    // The controller listens for errors only once it has the stream.
    stream.on('error', () => {});
    if (this.#isReleased) return void stream.destroy();
    this.#stream?.destroy();
    this.#stream = stream;
    this.#isTaken = false;
    this.#onAttach?.();
  }

  /** Resolves when there is a stream to open, or `signal` aborts. */
  whenAttached(signal: AbortSignal): Promise<void> {
    if ((this.#stream && !this.#isTaken) || signal.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        this.#onAttach = undefined;
        signal.removeEventListener('abort', end);
        resolve();
      };
      this.#onAttach = end;
      signal.addEventListener('abort', end);
    });
  }

  open(): Duplex {
    this.#isTaken = true;
    if (!this.#stream || this.#stream.destroyed) throw new UnavailableError(NOT_JOINED);
    return this.#stream;
  }

  release(): void {
    this.#isReleased = true;
    this.#stream?.destroy();
  }
}
