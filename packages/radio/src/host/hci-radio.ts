import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RadioState } from '@gattway/protocol';
import { messageOf, UnavailableError } from '../errors.ts';
import type {
  Advertisement,
  DeviceAddress,
  Link,
  LinkListener,
  Radio,
  RadioStatus,
  Unsubscribe,
} from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { Settings } from '../options.ts';
import type { H4Source } from '../sources/source.ts';
import { within } from '../waiting.ts';
import { Advertisers } from './advertisers.ts';
import { Controller } from '../hci/controller.ts';
import { radioUnavailable, Scheduler } from './scheduler.ts';

const MAX_BACK_OFF = 16;

/** A radio on any source of H4. It outlives its controllers: when one is lost, it opens the next. */
export class HciRadio implements Radio {
  private state: RadioState = 'absent';
  private detail: string | undefined;
  private scheduler: Scheduler | undefined;
  private readonly stateListeners = new Listeners<RadioState>();
  private readonly scanListeners = new Listeners<Advertisement>();
  private readonly advertisers: Advertisers;
  private readonly lifetime = new AbortController();
  private supervising: Promise<void> | undefined;
  private closed: Promise<void> | undefined;

  private constructor(
    private readonly source: H4Source,
    private readonly settings: Settings,
  ) {
    this.advertisers = new Advertisers(settings.deadlines.scanResponse, (advertisement) => {
      this.scanListeners.emit(advertisement);
    });
  }

  static async open(source: H4Source, settings: Settings): Promise<Radio> {
    const radio = new HciRadio(source, settings);
    try {
      await radio.start();
    } catch (error) {
      source.release?.();
      throw error;
    }
    radio.supervising = radio.supervise();
    return radio;
  }

  get status(): RadioStatus {
    const { state, detail, scheduler, settings } = this;
    return { state, ...(detail && { detail }), links: scheduler?.slots ?? 0, maxLinks: settings.maxLinks };
  }

  onStateChange(listener: (state: RadioState) => void): Unsubscribe {
    return this.stateListeners.add(listener);
  }

  scan(listener: (advertisement: Advertisement) => void): Unsubscribe {
    const remove = this.scanListeners.add(listener);
    void this.scheduler?.scanner.update();
    return () => {
      remove();
      void this.scheduler?.scanner.update();
    };
  }

  async connect(device: DeviceAddress, listener: LinkListener, signal: AbortSignal): Promise<Link> {
    if (!this.scheduler) throw radioUnavailable();
    return this.scheduler.connect(device, listener, signal);
  }

  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    this.lifetime.abort();
    await this.scheduler?.close();
    await this.supervising;
    this.advertisers.flush();
    this.source.release?.();
  }

  private async start(): Promise<void> {
    const { signal } = this.lifetime;
    const controller = new Controller(await this.openStream(), this.settings);
    const giveUp = (): void => controller.abandon('The radio was closed.');
    signal.addEventListener('abort', giveUp);
    if (signal.aborted) giveUp();
    try {
      await controller.bringUp();
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
    this.scheduler = new Scheduler(controller, this.advertisers, () => this.scanListeners.size > 0);
    this.setState('ready');
  }

  private async openStream(): Promise<Duplex> {
    const waiting = new AbortController();
    const opening = Promise.resolve(this.source.open(waiting.signal));
    const stream = await within(this.settings.deadlines.command, opening, this.lifetime.signal);
    if (stream) return stream;
    waiting.abort();
    opening.then((late) => late.destroy()).catch(() => {});
    throw new UnavailableError('The controller cannot be reached in time. Check its address and its power.');
  }

  private async supervise(): Promise<void> {
    while (this.scheduler) {
      const reason = await this.scheduler.ended;
      this.scheduler = undefined;
      this.setState('absent', reason);
      await this.recover(reason);
    }
  }

  /** Ends with a new controller, or when the radio is closed. */
  private async recover(reason: string): Promise<void> {
    const { log, deadlines } = this.settings;
    const { signal } = this.lifetime;
    if (!signal.aborted) log.warn({ reason }, 'Lost the radio; reopening it');
    for (let factor = 1; !signal.aborted; factor = Math.min(factor * 2, MAX_BACK_OFF)) {
      try {
        await sleep(deadlines.reopen * factor, undefined, { signal });
        await this.start();
        return log.info({}, 'The radio is back');
      } catch (error) {
        if (signal.aborted) return;
        const detail = messageOf(error);
        if (detail !== this.detail) log.warn({ reason: detail }, 'Cannot reopen the radio yet');
        this.setState(error instanceof UnavailableError ? error.state : 'absent', detail);
      }
    }
  }

  private setState(state: RadioState, detail?: string): void {
    this.detail = detail;
    if (state === this.state) return;
    this.state = state;
    this.stateListeners.emit(state);
  }
}
