import type { DeviceAddress } from '../interface.ts';
import { deferred, within } from '../waiting.ts';
import type { Advertisers } from './advertisers.ts';
import { CANCELLED, type Central } from '../hci/central.ts';
import { Status } from '../hci/codes.ts';
import type { Connection } from '../hci/connection.ts';
import type { Scanner } from './scanner.ts';

interface Ticket {
  device: DeviceAddress;
  signal: AbortSignal;
  accept: (connection: Connection) => void;
  finish: (status: number) => void;
  turns: number;
}

/** Who goes first. Among equals, the one that has waited longest. */
const Rank = { justHeard: 0, untried: 1, tried: 2 };
/** A turn is looked at this many times, and can be cut short at each. */
const SLICES = 4;

/** Gives the controller to one connection attempt at a time, with room for scanning in between. */
export class Turns {
  readonly #central: Central;
  readonly #scanner: Scanner;
  readonly #advertisers: Advertisers;
  readonly #turnMs: number;
  readonly #waiting = new Set<Ticket>();
  #running = false;
  #onArrival: (() => void) | undefined;

  constructor(central: Central, scanner: Scanner, advertisers: Advertisers, turnMs: number) {
    this.#central = central;
    this.#scanner = scanner;
    this.#advertisers = advertisers;
    this.#turnMs = turnMs;
  }

  /** Takes turns until the device connects, the controller refuses, or `signal` aborts (`CANCELLED`). */
  async connect(device: DeviceAddress, signal: AbortSignal, accept: Ticket['accept']): Promise<number> {
    if (signal.aborted) return CANCELLED;
    const outcome = deferred<number>();
    const ticket = { device, signal, accept, finish: outcome.resolve, turns: 0 };
    const leave = (): void => {
      if (this.#waiting.delete(ticket)) ticket.finish(CANCELLED);
    };
    signal.addEventListener('abort', leave);
    this.#waiting.add(ticket);
    this.#onArrival?.();
    if (!this.#running) void this.#run();
    const status = await outcome.promise;
    signal.removeEventListener('abort', leave);
    return status;
  }

  async #run(): Promise<void> {
    this.#running = true;
    while (this.#waiting.size > 0) {
      await this.#scanner.pause();
      const ticket = this.#next();
      if (!ticket) break;
      this.#waiting.delete(ticket);
      const status = await this.#takeTurn(ticket);
      if (status === CANCELLED && !ticket.signal.aborted) {
        ticket.turns++;
        this.#advertisers.doubt(ticket.device);
        this.#waiting.add(ticket);
      } else ticket.finish(status);
      if (status !== Status.success && status !== Status.lost) await this.#letScan();
    }
    this.#running = false;
    this.#scanner.resume();
  }

  async #takeTurn(ticket: Ticket): Promise<number> {
    const stop = deferred();
    const end = (): void => stop.resolve();
    const rank = this.#rank(ticket);
    let slices = 0;
    const timer = setInterval(() => {
      const rival = this.#next();
      const outranked = rival !== undefined && this.#rank(rival) < rank;
      // With nobody else in need of the controller, the turn goes on.
      const contested = rival !== undefined || this.#scanner.isWanted();
      if ((++slices >= SLICES && contested) || outranked) end();
    }, this.#turnMs / SLICES);
    ticket.signal.addEventListener('abort', end);
    const status = await this.#central.initiate(ticket.device, stop.promise, ticket.accept);
    ticket.signal.removeEventListener('abort', end);
    clearInterval(timer);
    return status;
  }

  /** Keeps choosers filling while an absent device is retried. A device just heard ends the break. */
  async #letScan(): Promise<void> {
    const urgent = (): boolean => [...this.#waiting].some((ticket) => this.#rank(ticket) === Rank.justHeard);
    if (!this.#scanner.isWanted() || this.#waiting.size === 0 || urgent()) return;
    const interrupted = deferred();
    this.#onArrival = () => urgent() && interrupted.resolve();
    this.#scanner.resume();
    await within(this.#turnMs / 2, interrupted.promise);
    this.#onArrival = undefined;
  }

  #next(): Ticket | undefined {
    return [...this.#waiting].sort((a, b) => this.#rank(a) - this.#rank(b))[0];
  }

  /** Being heard counts only twice, or a device that advertises and never accepts would shut others out. */
  #rank({ device, turns }: Ticket): number {
    if (turns < 2 && this.#advertisers.isInviting(device)) return Rank.justHeard;
    return turns === 0 ? Rank.untried : Rank.tried;
  }
}
