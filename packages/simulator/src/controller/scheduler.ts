import { type Coding, exchangeTime } from './packet-time.ts';

/** A device starts to listen this long before an anchor point, since the two clocks drift. */
const WINDOW_WIDENING_MS = 0.032;
/** The air time that a stalled process may make up for afterwards. */
const MAX_LAG_MS = 100;

/** The payload bytes of one packet each way. */
export interface Exchange {
  sent: number;
  received: number;
}

export interface ScheduledLink extends Coding {
  readonly interval: number;
  /** The longest that a connection event may last, in milliseconds. */
  readonly eventLength: number;
  readonly hasData: boolean;
  /** It has data, a procedure or a disconnection to see to. */
  readonly hasWork: boolean;
  openEvent(): void;
  /** Returns nothing when neither side has more data. */
  nextExchange(): Exchange | undefined;
  /** Returns whether the host got a buffer back. */
  completeExchange(exchange: Exchange): boolean;
  closeEvent(): void;
}

interface Timeline {
  /** The anchor point of the link's latest connection event. */
  anchor: number;
  /** The anchor point that its work waits for. */
  due: number | undefined;
}

interface ConnectionEvent {
  link: ScheduledLink;
  timeline: Timeline;
  start: number;
  onAir: Exchange | undefined;
  /** The longest that a late timer has kept a free buffer from the host. */
  lateness: number;
}

/**
 * Shares one radio among links by air time. It keeps a clock of its own, which follows the real one: each run
 * plays the packets that have ended since the last, so coarse timers delay packets but cost no throughput.
 */
export class Scheduler {
  readonly #links = new Map<ScheduledLink, Timeline>();
  #event: ConnectionEvent | undefined;
  /** The air is accounted for up to this time. */
  #time = 0;
  #timer: NodeJS.Timeout | undefined;

  add(link: ScheduledLink): void {
    this.#links.set(link, { anchor: performance.now(), due: undefined });
  }

  remove(link: ScheduledLink): void {
    this.#links.delete(link);
    if (this.#event?.link === link) this.#event = undefined;
    if (this.#links.size === 0) clearTimeout(this.#timer);
  }

  run(): void {
    clearTimeout(this.#timer);
    const now = performance.now();
    for (const [link, timeline] of this.#links) {
      if (link.hasWork) timeline.due ??= anchorBefore(now, timeline, link) + link.interval;
      else timeline.due = undefined;
    }
    let next: number | undefined;
    while (next === undefined) next = this.#event ? this.#continue(this.#event, now) : this.#open(now);
    if (next < Infinity) this.#timer = setTimeout(() => this.run(), Math.ceil(next - now));
  }

  /** Returns the time to wait for, or nothing after taking a step. So does `#continue`. */
  #open(now: number): number | undefined {
    let first: [ScheduledLink, Timeline] | undefined;
    let due = Infinity;
    for (const entry of this.#links) {
      const [, { due: own = Infinity }] = entry;
      if (own < due) [first, due] = [entry, own];
    }
    const start = Math.max(due, this.#time, now - MAX_LAG_MS);
    if (!first || start > now) return start;
    const [link, timeline] = first;
    timeline.anchor = due;
    timeline.anchor = anchorBefore(start, timeline, link);
    this.#time = start;
    this.#event = { link, timeline, start, onAir: undefined, lateness: 0 };
    link.openEvent();
    return undefined;
  }

  #continue(event: ConnectionEvent, now: number): number | undefined {
    const { link, timeline } = event;
    const exchange = event.onAir ?? link.nextExchange();
    // A host that heard late of its free buffers gets that time back to refill them.
    if (!exchange && this.#time + event.lateness > now) return this.#time + event.lateness;
    const end = exchange ? this.#time + exchangeTime(exchange.sent, exchange.received, link) : Infinity;
    const isAssured = event.onAir !== undefined || this.#time === event.start;
    if (!exchange || (!isAssured && end > this.#deadline(event))) {
      this.#event = undefined;
      link.closeEvent();
      timeline.due = link.hasWork ? timeline.anchor + link.interval : undefined;
      return undefined;
    }
    event.onAir = end > now ? exchange : undefined;
    if (event.onAir) return end;
    this.#time = end;
    if (link.completeExchange(exchange)) event.lateness = Math.max(event.lateness, now - end);
    return undefined;
  }

  /** Links with data share equally what the empty packets of the idle ones leave. */
  #deadline({ link, timeline, start }: ConnectionEvent): number {
    let [busy, free, period] = [0, 1, link.interval];
    for (const each of this.#links.keys()) {
      if (each === link || each.hasData) [busy, period] = [busy + 1, Math.min(period, each.interval)];
      else free -= exchangeTime(0, 0, each) / each.interval;
    }
    const length = Math.min(link.eventLength, (period * free) / busy);
    return Math.min(start + length, timeline.anchor + link.interval - WINDOW_WIDENING_MS);
  }
}

function anchorBefore(time: number, { anchor }: Timeline, { interval }: ScheduledLink): number {
  return anchor + Math.floor((time - anchor) / interval) * interval;
}
