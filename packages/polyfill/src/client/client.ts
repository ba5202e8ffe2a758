import { GattwayError } from '@gattway/protocol';
import type { LinkState } from '../types.ts';
import { Session, type SessionListener } from './session.ts';
import type { Settings } from './settings.ts';
import { after, backOff, type Timer } from './timers.ts';

export interface ClientListener extends Pick<SessionListener, 'device.changed' | 'device.forgotten'> {
  started?(session: Session): void;
  /** `state`, `error` or `isAvailable` may have changed. */
  change?(): void;
}

/** The link to one gateway. It starts a session on first use, and another when that one has ended. */
export class Client {
  /** Why the last session ended or was refused, until the next one is accepted. */
  error: GattwayError | undefined;
  /** Whether there is a radio to use. Unknown before the first attempt. */
  isAvailable: boolean | undefined;

  readonly #settings: Settings;
  readonly #listeners = new Set<ClientListener>();
  readonly #keepers = new Set<object>();
  #session: Session | undefined;
  #failures = 0;
  #retryTimer: Timer;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  get state(): LinkState {
    return this.#session?.state ?? 'idle';
  }

  get gatewayHost(): string {
    return new URL(this.#settings.socketUrl).host;
  }

  /** The current session, started if there is none. */
  session(): Session {
    if (this.#session) return this.#session;
    clearTimeout(this.#retryTimer);
    const session: Session = new Session(this.#settings, {
      change: () => this.#changed(session),
      ended: (error) => this.#ended(session, error),
      'device.changed': (info) => this.#listeners.forEach((each) => each['device.changed']?.(info)),
      'device.forgotten': (info) => this.#listeners.forEach((each) => each['device.forgotten']?.(info)),
    });
    this.#session = session;
    for (const listener of this.#listeners) listener.started?.(session);
    this.#announce();
    return session;
  }

  listen(listener: ClientListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** While anyone keeps the link, a session that ends or is refused is followed by another attempt. */
  keep(keeper: object): void {
    this.#keepers.add(keeper);
    this.session();
  }

  letGo(keeper: object): void {
    this.#keepers.delete(keeper);
    if (this.#keepers.size === 0) clearTimeout(this.#retryTimer);
  }

  close(): void {
    clearTimeout(this.#retryTimer);
    this.#session?.end(new GattwayError('Aborted', 'The link to the gateway was closed.'));
  }

  #changed({ state, radio, offline }: Session): void {
    if (offline) this.isAvailable = false;
    if (state === 'connected') {
      this.error = undefined;
      this.#failures = 0;
      this.isAvailable = radio === 'ready' || radio === 'off';
    }
    this.#announce();
  }

  #ended(session: Session, error: GattwayError): void {
    this.#session = undefined;
    this.error = error;
    if (error.reason !== 'Aborted') {
      // A session that was merely lost says nothing of the radio: the next attempt will.
      if (!session.radio || error.reason === 'GatewayOffline') this.isAvailable = false;
      const isFinal = error.isTokenRefusal && typeof this.#settings.token === 'string';
      if (isFinal) this.isAvailable = false;
      else if (this.#keepers.size > 0) this.#retryLater(error);
    }
    this.#announce();
  }

  #retryLater(error: GattwayError): void {
    // Refused tokens count against this address at the gateway.
    const isRefusal = error.isTokenRefusal || error.reason === 'TooManyAttempts';
    const delay = backOff(this.#failures++, isRefusal ? 2000 : 500, isRefusal ? 30_000 : 4000);
    this.#retryTimer = after(delay, () => this.session());
  }

  #announce(): void {
    for (const listener of this.#listeners) listener.change?.();
  }
}
