import { CANCELLED, type Central, type Outcome } from '../hci/central.ts';
import type { Connection } from '../hci/connection.ts';
import type { DeviceAddress } from '../interface.ts';
import type { Settings } from '../options.ts';
import { pause } from '../pause.ts';
import { isSameAddress } from '../private-address.ts';
import { deferred } from '../waiting.ts';
import type { Advertisers } from './advertisers.ts';
import type { AdvertisingIntervals } from './advertising-intervals.ts';
import { AirShare } from './air-share.ts';
import { scanTiming, WindowPhase } from './scan-timing.ts';
import type { Scanner } from './scanner.ts';

interface Ticket {
  /** The address to call under. One attempt has one. */
  own: DeviceAddress;
  device: DeviceAddress;
  signal: AbortSignal;
  accept: (connection: Connection) => void;
  finish: (status: number) => void;
  turns: number;
}

/** Who goes first when not all fit in one attempt. Among equals, the one that has waited longest. */
const Rank = { expected: 0, justHeard: 1, untried: 2, tried: 3 };
/** A turn is looked at this many times, and can be cut short at each. */
const SLICES = 4;
/** Even uncontested, an attempt is renewed after this many turns, which brings a lost event to light. */
const LONGEST_ATTEMPT = 5;
/** In turns: how long the scan waits for the controller, in rotation, so as to fall in step with no device. */
const SCAN_WAITS = [0.9, 0.65, 1.15, 0.9, 1.15, 0.65, 0.65];
const LONGEST_SCAN_WAIT = 3;

/** Shares the controller between the wanted devices, as many in one attempt as it allows, and the scan. */
export class Turns {
  readonly share: AirShare;
  readonly #central: Central;
  readonly #scanner: Scanner;
  readonly #advertisers: Advertisers;
  readonly #intervals: AdvertisingIntervals;
  readonly #phase: WindowPhase;
  readonly #turnMs: number;
  readonly #percent: number;
  /** Those that are not part of the attempt under way. */
  readonly #waiting = new Set<Ticket>();
  #running = false;
  #onArrival: ((ticket: Ticket) => void) | undefined;
  #scannedAt = 0;
  #idleSince = -Infinity;
  #breaks = 0;

  constructor(
    central: Central,
    scanner: Scanner,
    advertisers: Advertisers,
    intervals: AdvertisingIntervals,
    { deadlines, connectAirShare }: Settings,
  ) {
    this.#central = central;
    this.#scanner = scanner;
    this.#advertisers = advertisers;
    this.#intervals = intervals;
    this.#turnMs = deadlines.turn;
    this.#percent = connectAirShare;
    this.#phase = new WindowPhase(deadlines.turn / SLICES);
    this.share = new AirShare(intervals, deadlines.turn);
  }

  /** Takes turns until the device connects, the controller refuses, or `signal` aborts (`CANCELLED`). */
  async connect(
    own: DeviceAddress,
    device: DeviceAddress,
    signal: AbortSignal,
    accept: Ticket['accept'],
  ): Promise<number> {
    if (signal.aborted) return CANCELLED;
    const outcome = deferred<number>();
    const ticket = { own, device, signal, accept, finish: outcome.resolve, turns: 0 };
    const leave = (): void => {
      if (this.#waiting.delete(ticket)) ticket.finish(CANCELLED);
    };
    signal.addEventListener('abort', leave);
    this.#waiting.add(ticket);
    this.#onArrival?.(ticket);
    if (!this.#running) void this.#run();
    const status = await outcome.promise;
    signal.removeEventListener('abort', leave);
    return status;
  }

  async #run(): Promise<void> {
    this.#running = true;
    // A moment between two attempts does not count as the scan's time.
    if (performance.now() - this.#idleSince > this.#turnMs / SLICES) this.#scannedAt = performance.now();
    while (this.#waiting.size > 0) {
      await this.#letScan();
      await this.#scanner.pause();
      const ranked = this.#ranked();
      const own = ranked[0]?.own;
      if (!own) continue;
      const alike = ranked.filter((ticket) => isSameAddress(ticket.own, own));
      const count = await this.#central.prepare(
        own,
        alike.map(({ device }) => device),
      );
      const tickets = alike.slice(0, count);
      if (tickets.every((ticket) => this.#waiting.has(ticket))) await this.#takeTurn(own, tickets);
    }
    this.#running = false;
    this.#idleSince = performance.now();
    this.#scanner.resume();
  }

  async #takeTurn(own: DeviceAddress, tickets: Ticket[]): Promise<void> {
    const stop = new AbortController();
    const end = (): void => stop.abort();
    for (const ticket of tickets) {
      this.#waiting.delete(ticket);
      ticket.signal.addEventListener('abort', end);
    }
    this.#onArrival = (ticket) => this.#canJoin(ticket, tickets) && end();
    const began = performance.now();
    const { status, peer } = await this.#attempt(own, tickets, stop);
    const wasFull = performance.now() - began >= this.#turnMs / 2;
    this.#onArrival = undefined;

    const concerned = tickets.find(({ device }) => device.address === peer);
    for (const ticket of tickets) {
      ticket.signal.removeEventListener('abort', end);
      const outcome = !concerned || ticket === concerned ? status : CANCELLED;
      if (outcome !== CANCELLED || ticket.signal.aborted) {
        ticket.finish(outcome);
        continue;
      }
      this.#waiting.add(ticket);
      if (!wasFull) continue;
      ticket.turns++;
      this.#advertisers.doubt(ticket.device);
    }
  }

  async #attempt(own: DeviceAddress, tickets: Ticket[], stop: AbortController): Promise<Outcome> {
    const devices = tickets.map(({ device }) => device);
    const wholeAirMs = Math.max(...devices.map((device) => this.share.left(device)));
    const percent = wholeAirMs > 0 ? 100 : this.#percent;
    this.#aimAt(devices);
    if (percent < 100) await pause(this.#phase.untilWindow(), stop.signal);
    if (stop.signal.aborted) return { status: CANCELLED };

    const began = performance.now();
    const timer = wholeAirMs > 0 ? setTimeout(() => stop.abort(), wholeAirMs) : undefined;
    void this.#superviseTurn(tickets, stop);
    const outcome = await this.#central.initiate(
      own,
      devices,
      scanTiming(percent),
      stop.signal,
      (connection) => {
        tickets.find(({ device }) => device.address === connection.peer.address)?.accept(connection);
      },
    );
    stop.abort();
    clearTimeout(timer);
    for (const device of devices) this.share.spend(device, performance.now() - began);
    return outcome;
  }

  async #superviseTurn(tickets: Ticket[], stop: AbortController): Promise<void> {
    const began = performance.now();
    const first = Math.min(...tickets.map((ticket) => this.#rank(ticket)));
    const served = new Set(tickets.map(({ device }) => device.address));

    while (!stop.signal.aborted) {
      await pause(this.#phase.about(this.#turnMs / SLICES), stop.signal);
      const turns = (performance.now() - began) / this.#turnMs;
      const rivals = this.#ranked().filter(({ device }) => !served.has(device.address));
      const [next] = rivals;
      // There is room for a rival that arrived while the list was being written.
      const hasRoom = rivals.some((rival) => this.#canJoin(rival, tickets));
      const isOver = turns > 1 - 0.5 / SLICES && !tickets.some((ticket) => this.#isExpected(ticket));
      const yields = next !== undefined && (hasRoom || isOver || this.#rank(next) < first);
      if (yields || turns >= LONGEST_ATTEMPT || this.#isScanDue(tickets)) stop.abort();
    }
  }

  #canJoin(ticket: Ticket, served: Ticket[]): boolean {
    return (
      served.length < this.#central.capacity && served.every(({ own }) => isSameAddress(own, ticket.own))
    );
  }

  /** Keeps choosers filling while absent devices are retried. A device just heard ends the break. */
  async #letScan(): Promise<void> {
    const urgent = (): boolean => [...this.#waiting].some((ticket) => this.#rank(ticket) <= Rank.justHeard);
    const isOverdue = this.#scanWait > LONGEST_SCAN_WAIT;
    if (!this.#isScanDue([]) || (urgent() && !isOverdue)) return;
    const interrupted = new AbortController();
    this.#onArrival = () => !isOverdue && urgent() && interrupted.abort();
    this.#scanner.resume();
    await pause(this.#phase.about(this.#turnMs / 2), interrupted.signal);
    this.#onArrival = undefined;
    this.#scannedAt = performance.now();
    this.#breaks++;
  }

  /** In turns. */
  get #scanWait(): number {
    return (performance.now() - this.#scannedAt) / this.#turnMs;
  }

  #isScanDue(served: Ticket[]): boolean {
    const usual = SCAN_WAITS[this.#breaks % SCAN_WAITS.length] ?? 1;
    if (!this.#scanner.isWanted() || this.#scanWait < usual) return false;
    const mustWait = [...served, ...this.#waiting].some((ticket) => this.#isExpected(ticket));
    return !mustWait || this.#scanWait > LONGEST_SCAN_WAIT;
  }

  /** Whether a slow advertiser's rare chance is near. That counts only until it has had its share. */
  #isExpected({ device }: Ticket): boolean {
    const interval = this.#intervals.intervalOf(device);
    if (interval !== undefined && (interval < this.#turnMs || this.share.left(device) === 0)) return false;
    return this.#intervals.isExpected(device, this.#turnMs / 2);
  }

  /** A device whose interval is known has the whole air instead. */
  #aimAt(devices: DeviceAddress[]): void {
    const heardOnce = devices.filter((device) => this.#intervals.intervalOf(device) === undefined);
    const times = heardOnce.flatMap((device) => this.#intervals.heardAt(device) ?? []);
    if (times.length > 0) this.#phase.follow(Math.max(...times));
  }

  /** One ticket for each device. */
  #ranked(): Ticket[] {
    const all = [...this.#waiting].sort((a, b) => this.#rank(a) - this.#rank(b));
    return all.filter(
      (ticket) => ticket === all.find(({ device }) => device.address === ticket.device.address),
    );
  }

  /** Being heard counts only twice, or a device that advertises and never accepts would shut others out. */
  #rank(ticket: Ticket): number {
    if (this.#isExpected(ticket)) return Rank.expected;
    if (ticket.turns < 2 && this.#advertisers.isInviting(ticket.device)) return Rank.justHeard;
    return ticket.turns === 0 ? Rank.untried : Rank.tried;
  }
}
