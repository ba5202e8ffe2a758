import type { Session } from '../client/session.ts';
import { exception } from '../idl/operation.ts';
import { isPage } from './context.ts';
import type { Device } from './device.ts';
import { toException } from './errors.ts';

/** One run of `watchAdvertisements()`. */
export class Watch {
  static readonly CANCELLED = 'The Bluetooth operation was cancelled.';

  readonly started: Promise<void>;
  state: 'pending' | 'active' | 'stopped' = 'pending';

  readonly #session: Session;
  readonly #device: string;
  readonly #lifetime = new AbortController();
  readonly #stopListening: () => void;
  #fail: (error: Error) => void = () => undefined;

  constructor(device: Device, session: Session) {
    this.#session = session;
    this.#device = device.id;
    this.#stopListening = session.listen({
      advertisement: (advertisement) => {
        const isOwn = advertisement.scan === undefined && advertisement.device === device.id;
        if (isOwn && this.state === 'active') device.advertise(advertisement);
      },
      ended: (error) => this.#end(toException(error)),
    });
    if (isPage) {
      const { signal } = this.#lifetime;
      document.addEventListener('visibilitychange', () => document.hidden && this.stop(), { signal });
    }
    this.started = new Promise((resolve, reject) => {
      this.#fail = reject;
      session.request('watch.start', { device: device.id }).then(
        () => {
          if (this.state === 'pending') this.state = 'active';
          resolve();
        },
        (error) => this.#end(toException(error)),
      );
    });
  }

  stopOn(signal: AbortSignal): void {
    signal.addEventListener('abort', () => this.stop(), { signal: this.#lifetime.signal });
  }

  stop(): void {
    if (this.state !== 'stopped') this.#session.release('watch.stop', { device: this.#device });
    this.#end(exception('AbortError', Watch.CANCELLED));
  }

  #end(error: Error): void {
    this.state = 'stopped';
    this.#stopListening();
    this.#lifetime.abort();
    this.#fail(error);
  }
}
