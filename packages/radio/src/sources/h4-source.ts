import type { Duplex } from 'node:stream';

/** A way to a controller. It is opened again whenever the controller is lost. */
export interface H4Source {
  /** `signal` aborts when the stream is no longer awaited. */
  open(signal: AbortSignal): Duplex | Promise<Duplex>;
  /** Called once, after the last stream has been destroyed. */
  release?(): void;
}
