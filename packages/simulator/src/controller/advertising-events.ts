import { createHash } from 'node:crypto';
import { controllerAddress } from '../address.ts';
import type { AdvertisingPackets, Peripheral } from '../air.ts';
import type { Air, Settings } from './settings.ts';

/** The most that a device adds to each interval (Core Vol 6, Part B, 4.4.2.2.1). */
const MAX_ADV_DELAY_MS = 10;
const FIRST_CONTROLLER = controllerAddress(1);

export interface Receiver {
  readonly settings: Pick<Settings, 'address'>;
  receive(peripheral: Peripheral, packets: AdvertisingPackets, time: number): void;
  /** Some device may have become connectable. */
  advertisingChanged(): void;
}

interface Schedule {
  /** When the next event is due, on the clock of `performance.now()`. */
  next: number;
  draws: number;
  timer?: NodeJS.Timeout;
}

/**
 * Each device's advertising events, which reach all who listen at once. The timers run only while somebody does.
 * With the `air` option, events keep their own time. Without it, a scan or a change brings one forward.
 */
export class AdvertisingEvents {
  readonly #air: Required<Air> | undefined;
  readonly #peripherals: ReadonlySet<Peripheral>;
  readonly #receivers = new Set<Receiver>();
  readonly #schedules = new WeakMap<Peripheral, Schedule>();

  constructor(air: Required<Air> | undefined, peripherals: ReadonlySet<Peripheral>) {
    this.#air = air;
    this.#peripherals = peripherals;
  }

  get keepsTime(): boolean {
    return this.#air !== undefined;
  }

  setListening(receiver: Receiver, listens: boolean): void {
    const wasHeard = this.#receivers.size > 0;
    if (listens) this.#receivers.add(receiver);
    else this.#receivers.delete(receiver);
    const isHeard = this.#receivers.size > 0;
    if (isHeard !== wasHeard) this.#refreshAll();
  }

  scanStarted(): void {
    if (!this.keepsTime) this.#refreshAll();
  }

  /** For a device that may have begun, changed or stopped its advertising. */
  changed(peripheral: Peripheral): void {
    this.#refresh(peripheral);
    for (const receiver of this.#receivers) receiver.advertisingChanged();
  }

  #refreshAll(): void {
    for (const peripheral of this.#peripherals) this.#refresh(peripheral);
  }

  #refresh(peripheral: Peripheral): void {
    let schedule = this.#schedules.get(peripheral);
    if (!schedule) this.#schedules.set(peripheral, (schedule = { next: Infinity, draws: 0 }));
    clearTimeout(schedule.timer);
    if (this.#receivers.size === 0 || !this.#peripherals.has(peripheral)) return;
    if (!this.#air) return this.#arm(peripheral, schedule, 0);
    const packets = peripheral.currentAdvertisement();
    if (!packets) return;
    const now = performance.now();
    if (schedule.next > now + packets.interval + MAX_ADV_DELAY_MS) {
      schedule.next = now + this.#draw(peripheral, schedule.draws++) * packets.interval;
    }
    const period = packets.interval + MAX_ADV_DELAY_MS / 2;
    if (schedule.next < now) schedule.next += Math.ceil((now - schedule.next) / period) * period;
    this.#arm(peripheral, schedule, schedule.next - now);
  }

  #arm(peripheral: Peripheral, schedule: Schedule, delay: number): void {
    schedule.timer = setTimeout(() => this.#advertise(peripheral, schedule), Math.max(0, Math.ceil(delay)));
  }

  #advertise(peripheral: Peripheral, schedule: Schedule): void {
    const packets = peripheral.currentAdvertisement();
    if (!packets) return;
    if (!this.#air) {
      this.#arm(peripheral, schedule, packets.interval);
      for (const receiver of this.#receivers) receiver.receive(peripheral, packets, performance.now());
      return;
    }
    // The event counts at the time it was due, so that a late timer does not move it out of a window.
    const time = schedule.next;
    schedule.next += packets.interval + this.#draw(peripheral, schedule.draws++) * MAX_ADV_DELAY_MS;
    this.#arm(peripheral, schedule, schedule.next - performance.now());
    const event = schedule.draws++;
    for (const receiver of this.#receivers) {
      const isLost = this.#draw(peripheral, event, receiver.settings.address.text) < this.#air.loss;
      if (!isLost) receiver.receive(peripheral, packets, time);
    }
  }

  /**
   * From 0 to below 1. Each device has a sequence of its own, and each controller its own losses from it,
   * so that adding either changes no other.
   */
  #draw({ onAir }: Peripheral, index: number, receiver = FIRST_CONTROLLER): number {
    const salt = receiver === FIRST_CONTROLLER ? '' : ` ${receiver}`;
    const hash = createHash('sha256').update(`${this.#air?.seed} ${onAir.text} ${index}${salt}`);
    return hash.digest().readUInt32LE() / 2 ** 32;
  }
}
