import { createHash } from 'node:crypto';
import type { AdvertisingPackets, Peripheral } from '../air.ts';
import type { Air } from './settings.ts';

/** The most that a device adds to each interval (Core Vol 6, Part B, 4.4.2.2.1). */
const MAX_ADV_DELAY_MS = 10;

type Receiver = (peripheral: Peripheral, packets: AdvertisingPackets, time: number) => void;

interface Schedule {
  /** When the next event is due, on the clock of `performance.now()`. */
  next: number;
  draws: number;
  timer?: NodeJS.Timeout;
}

/**
 * Each device's advertising events, which keep their own time whoever listens.
 * Its timers run only while somebody does.
 */
export class AdvertisingEvents {
  readonly #air: Required<Air>;
  readonly #peripherals: ReadonlySet<Peripheral>;
  readonly #receive: Receiver;
  readonly #schedules = new WeakMap<Peripheral, Schedule>();
  #listened = false;

  constructor(air: Required<Air>, peripherals: ReadonlySet<Peripheral>, receive: Receiver) {
    this.#air = air;
    this.#peripherals = peripherals;
    this.#receive = receive;
  }

  set listened(listened: boolean) {
    if (listened === this.#listened) return;
    this.#listened = listened;
    for (const peripheral of this.#peripherals) this.refresh(peripheral);
  }

  /** For a device that may have begun, changed or stopped its advertising. */
  refresh(peripheral: Peripheral): void {
    let schedule = this.#schedules.get(peripheral);
    clearTimeout(schedule?.timer);
    const packets = this.#listened && this.#peripherals.has(peripheral) && peripheral.currentAdvertisement();
    if (!packets) return;
    const now = performance.now();
    if (!schedule) this.#schedules.set(peripheral, (schedule = { next: Infinity, draws: 0 }));
    if (schedule.next > now + packets.interval + MAX_ADV_DELAY_MS) {
      schedule.next = now + this.#draw(peripheral, schedule) * packets.interval;
    }
    const period = packets.interval + MAX_ADV_DELAY_MS / 2;
    if (schedule.next < now) schedule.next += Math.ceil((now - schedule.next) / period) * period;
    this.#arm(peripheral, schedule);
  }

  #arm(peripheral: Peripheral, schedule: Schedule): void {
    const delay = Math.max(0, Math.ceil(schedule.next - performance.now()));
    schedule.timer = setTimeout(() => this.#advertise(peripheral, schedule), delay);
  }

  /** The event counts at the time it was due, so that a late timer does not move it out of a window. */
  #advertise(peripheral: Peripheral, schedule: Schedule): void {
    const packets = peripheral.currentAdvertisement();
    if (!packets) return;
    const time = schedule.next;
    schedule.next += packets.interval + this.#draw(peripheral, schedule) * MAX_ADV_DELAY_MS;
    this.#arm(peripheral, schedule);
    if (this.#draw(peripheral, schedule) >= this.#air.loss) this.#receive(peripheral, packets, time);
  }

  /** From 0 to below 1. Each device has a sequence of its own, so that adding one changes no other. */
  #draw({ onAir }: Peripheral, schedule: Schedule): number {
    const hash = createHash('sha256').update(`${this.#air.seed} ${onAir.text} ${schedule.draws++}`);
    return hash.digest().readUInt32LE() / 2 ** 32;
  }
}
