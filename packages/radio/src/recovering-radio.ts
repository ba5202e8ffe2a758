import { setTimeout as sleep } from 'node:timers/promises';
import type { RadioState } from '@gattway/protocol';
import { messageOf, radioUnavailable, UnavailableError } from './errors.ts';
import type {
  Advertisement,
  DeviceAddress,
  Link,
  LinkListener,
  Radio,
  RadioStatus,
  Unsubscribe,
} from './interface.ts';
import { Listeners } from './listeners.ts';
import type { Settings } from './options.ts';
import type { Slots } from './slots.ts';

const MAX_BACK_OFF = 16;

/** An adapter at work, from its opening until it is lost. */
export interface Driver extends Pick<Radio, 'close'> {
  /** Makes a link in a slot that has been taken. `signal` is the caller's; `stop` also aborts at the deadline and with the radio. */
  establish(
    device: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    stop: AbortSignal,
  ): Promise<Link>;
  /** Throws if `signal` has aborted, or the adapter is closing or lost. */
  throwIfStopped(signal: AbortSignal): void;
  readonly slots: Slots;
  /** The adapter is late with an answer, and will count as lost if that lasts. */
  readonly isStalled?: boolean;
  /** Resolves with the reason, when the adapter is lost and every link has reported its end. */
  readonly ended: Promise<string>;
  /** The scan's audience has changed. */
  updateScan(): void;
}

export interface BackEnd {
  /** `signal` aborts when the radio is closed. */
  start(audience: Listeners<Advertisement>, signal: AbortSignal): Promise<Driver>;
  /** For a back end that knows when a start is worth trying. Others are tried at growing intervals. */
  whenDue?(signal: AbortSignal): Promise<void>;
  /** Called once, after the last driver has ended. */
  release?(): Promise<void>;
}

/** A radio that outlives its adapter: when that is lost, it is opened again. */
export class RecoveringRadio implements Radio {
  readonly #backEnd: BackEnd;
  readonly #settings: Settings;
  #state: RadioState = 'absent';
  #detail: string | undefined;
  #driver: Driver | undefined;
  readonly #stateListeners = new Listeners<RadioState>();
  readonly #audience = new Listeners<Advertisement>();
  readonly #lifetime = new AbortController();
  #supervising: Promise<void> | undefined;
  #closed: Promise<void> | undefined;

  constructor(backEnd: BackEnd, settings: Settings) {
    this.#backEnd = backEnd;
    this.#settings = settings;
  }

  /** The first try. If it fails, call `keepTrying` or `close`. */
  async open(): Promise<void> {
    await this.#start();
    this.#supervising = this.#supervise();
  }

  /** `error` says why the radio is not ready yet. */
  keepTrying(error: unknown): void {
    this.#setFailure(error);
    this.#supervising = this.#reopen('The radio is ready').then(() => this.#supervise());
  }

  /** Replaces the reason why it is not ready. */
  explain(detail: string): void {
    if (!this.#driver) this.#detail = detail;
  }

  get status(): RadioStatus {
    const links = this.#driver?.slots.used ?? 0;
    const { maxLinks } = this.#settings;
    return { state: this.#state, ...(this.#detail && { detail: this.#detail }), links, maxLinks };
  }

  get isStalled(): boolean {
    return this.#driver?.isStalled ?? false;
  }

  onStateChange(listener: (state: RadioState) => void): Unsubscribe {
    return this.#stateListeners.add(listener);
  }

  scan(listener: (advertisement: Advertisement) => void): Unsubscribe {
    const remove = this.#audience.add(listener);
    this.#driver?.updateScan();
    return () => {
      remove();
      this.#driver?.updateScan();
    };
  }

  /** `giveUp` brings the attempt's deadline forward. Unlike `signal`, it spares a link that is already up. */
  async connect(
    device: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    giveUp?: AbortSignal,
  ): Promise<Link> {
    const driver = this.#driver;
    if (!driver) throw radioUnavailable();
    driver.throwIfStopped(signal);
    return driver.slots.take(device, signal, giveUp, (stop) =>
      driver.establish(device, listener, signal, stop),
    );
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#shutDown());
  }

  async #shutDown(): Promise<void> {
    this.#lifetime.abort();
    await this.#driver?.close();
    await this.#supervising;
    await this.#backEnd.release?.();
  }

  async #start(): Promise<void> {
    const { signal } = this.#lifetime;
    const driver = await this.#backEnd.start(this.#audience, signal);
    if (signal.aborted) await driver.close();
    signal.throwIfAborted();
    this.#driver = driver;
    driver.updateScan();
    this.#setState('ready');
  }

  async #supervise(): Promise<void> {
    while (this.#driver) {
      const reason = await this.#driver.ended;
      this.#driver = undefined;
      this.#setState('absent', reason);
      if (!this.#lifetime.signal.aborted) this.#settings.log.warn({ reason }, 'Lost the radio; reopening it');
      await this.#reopen('The radio is back');
    }
  }

  /** Ends with a new driver, or when the radio is closed. */
  async #reopen(success: string): Promise<void> {
    const { log, deadlines } = this.#settings;
    const { signal } = this.#lifetime;

    for (let factor = 1; !signal.aborted; factor = Math.min(factor * 2, MAX_BACK_OFF)) {
      try {
        await (this.#backEnd.whenDue?.(signal) ?? sleep(deadlines.reopen * factor, undefined, { signal }));
        signal.throwIfAborted();
        await this.#start();
        return log.info({}, success);
      } catch (error) {
        if (signal.aborted) return;
        const detail = messageOf(error);
        if (detail !== this.#detail) log.warn({ reason: detail }, 'Cannot reopen the radio yet');
        this.#setFailure(error);
      }
    }
  }

  #setFailure(error: unknown): void {
    this.#setState(error instanceof UnavailableError ? error.state : 'absent', messageOf(error));
  }

  #setState(state: RadioState, detail?: string): void {
    this.#detail = detail;
    if (state === this.#state) return;
    this.#state = state;
    this.#stateListeners.emit(state);
  }
}
