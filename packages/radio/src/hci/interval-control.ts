import type { Priority } from '@gattway/protocol';
import { type Deadline, setDeadline } from '../deadline.ts';
import { type Deferred, deferred, within } from '../waiting.ts';
import { Opcode, Status, words } from './codes.ts';
import type { Controller } from './controller.ts';
import type { Suspects } from './fragile-devices.ts';
import {
  areValid,
  type ConnectionParameters,
  isFast,
  type Pace,
  parameterFields,
  parametersFor,
  type Timing,
} from './parameters.ts';

/** A gap in the gateway's requests of this part of the longest hold means that a piece of work is done. */
const GAP = 1 / 20;
/** An update takes effect at least six connection events after it is agreed. */
const UPDATE_EVENTS = 12;
const MAX_TRIES = 3;
/** The refusals that only mean that another procedure was under way. */
const BUSY: number[] = [
  Status.disallowed,
  Status.sameCollision,
  Status.otherCollision,
  Status.controllerBusy,
];

interface Host {
  controller: Controller;
  handle: number;
  address: string;
  suspects: Suspects;
}

/** Chooses one link's connection interval, from its traffic, its priority and what the device has asked for. */
export class IntervalControl {
  timing: Timing;
  /** The longest supervision time-out that may be in force, since the news of an update may be lost. */
  supervisionMs: number;
  readonly #host: Host;
  readonly #closed = new AbortController();
  readonly #openedAt = performance.now();
  /** When the gateway last sent work, and when anything last passed either way. */
  #workedAt = this.#openedAt;
  #usedAt = this.#openedAt;
  /** True until discovery and the first operations are done. */
  #isStarting = true;
  #priority: Priority = 'balanced';
  #request: ConnectionParameters | undefined;
  #isRequestOwed = false;
  /** The pace that the traffic calls for, and the last one chosen. Neither is set after a request is granted as it is. */
  #needed: Pace | undefined = 'fast';
  #chosen: Pace | undefined = 'fast';
  #isUpdating = false;
  #outcome: Deferred<number> | undefined;
  #timer: Deadline | undefined;

  constructor(host: Host, timing: Timing) {
    this.#host = host;
    this.timing = timing;
    this.supervisionMs = timing.supervisionMs;
    this.#review();
  }

  setPriority(priority: Priority): void {
    this.#priority = priority;
    this.#needed ??= 'fast';
    this.#review();
  }

  /** The gateway has sent a request or a command, or has had its answer. */
  noteWork(): void {
    this.#workedAt = this.#usedAt = performance.now();
    if (this.#needed !== 'fast') this.#wake();
  }

  /** The device has sent a value. A lone one is no reason to speed up. */
  noteValue(): void {
    const previous = this.#usedAt;
    this.#usedAt = performance.now();
    if (this.#needed === 'relaxed' && this.#usedAt - previous < this.#deadlines.idle) this.#wake();
  }

  /** Takes a request that came over L2CAP, and returns whether it will be granted. */
  request(parameters: ConnectionParameters): boolean {
    if (!areValid(parameters)) return false;
    this.#request = parameters;
    this.#isRequestOwed = true;
    this.#review();
    return true;
  }

  /**
   * Answers a request that came over the link layer, at once: left open, it would hold up encryption. One that
   * must wait is refused, and then granted by an update.
   */
  answer(parameters: ConnectionParameters): void {
    const { controller, handle } = this.#host;
    if (!areValid(parameters) || this.#isUpdating || this.#mustHold(parameters)) {
      const reason = areValid(parameters) ? Status.unacceptableParameters : Status.invalidLinkParameters;
      void controller.request(Opcode.refuseParameters, [...words(handle), reason]);
      this.request(parameters);
    } else {
      this.#request = parameters;
      void this.#update(Opcode.acceptParameters, this.#grant(parameters));
    }
  }

  updated(status: number, timing: Timing): void {
    if (status === Status.success) {
      this.timing = timing;
      this.supervisionMs = timing.supervisionMs;
    }
    this.#host.suspects.ended('interval');
    this.#outcome?.resolve(status);
  }

  close(): void {
    this.#closed.abort();
    this.#timer?.cancel();
  }

  get #deadlines(): Controller['settings']['deadlines'] {
    return this.#host.controller.settings.deadlines;
  }

  get #pace(): Pace | undefined {
    return this.#priority === 'balanced' ? this.#needed : this.#priority === 'high' ? 'fast' : 'slow';
  }

  #wake(): void {
    this.#needed = 'fast';
    this.#review();
  }

  #mustHold(request: ConnectionParameters): boolean {
    return this.#isStarting && !isFast(request);
  }

  #review(): void {
    if (this.#closed.signal.aborted) return;
    const { hold, idle } = this.#deadlines;
    const now = performance.now();
    const startLeft = Math.min(this.#openedAt + hold, this.#workedAt + hold * GAP) - now;
    const idleLeft = this.#usedAt + idle - now;
    this.#isStarting &&= startLeft > 0;
    if (idleLeft <= 0) this.#needed = 'relaxed';
    this.#timer?.cancel();
    const wait = this.#isStarting ? startLeft : idleLeft;
    if (wait > 0) this.#timer = setDeadline(wait, () => this.#review());
    if (this.#isUpdating) return;

    const request = this.#request;
    if (request && this.#isRequestOwed) {
      if (!this.#mustHold(request)) void this.#update(Opcode.updateConnection, this.#grant(request));
    } else if (!this.#isStarting && this.#pace && this.#pace !== this.#chosen) this.#adopt(this.#pace);
  }

  /** A request is granted as it is, unless there is work or a priority to choose a part of its range by. */
  #grant(request: ConnectionParameters): ConnectionParameters {
    this.#isRequestOwed = false;
    const isWorking = performance.now() - this.#workedAt < this.#deadlines.hold * GAP;
    if (!isWorking && this.#needed === 'fast') this.#needed = undefined;
    this.#chosen = this.#pace;
    return this.#chosen ? parametersFor(this.#chosen, request) : request;
  }

  #adopt(pace: Pace): void {
    const { controller, address } = this.#host;
    const parameters = parametersFor(pace, this.#request);
    this.#chosen = pace;
    const { intervalMs } = this.timing;
    if (pace === 'fast' ? intervalMs <= parameters.maxIntervalMs : intervalMs >= parameters.minIntervalMs)
      return;
    if (controller.capabilities.isBumble || controller.fragile.has(address, 'interval')) return;
    void this.#update(Opcode.updateConnection, parameters, { isOwnIdea: true });
  }

  /** A link that cannot be updated goes on as it is. */
  async #update(opcode: number, parameters: ConnectionParameters, { isOwnIdea = false } = {}): Promise<void> {
    const { controller, handle, suspects } = this.#host;
    const { signal } = this.#closed;
    const { intervalMs, latency } = this.timing;
    const patience = this.#deadlines.command + UPDATE_EVENTS * intervalMs * (1 + latency);
    this.#isUpdating = true;
    this.supervisionMs = Math.max(this.supervisionMs, parameters.supervisionMs);
    for (let tries = 1; !signal.aborted; tries++, opcode = Opcode.updateConnection) {
      const outcome = (this.#outcome = deferred());
      if (isOwnIdea) suspects.began('interval', patience);
      const { status } = await controller.request(opcode, words(handle, ...parameterFields(parameters)));
      if (status !== Status.success) suspects.clear('interval');
      const result = status === Status.success ? await within(patience, outcome.promise, signal) : status;
      if (result === undefined || !BUSY.includes(result) || tries === MAX_TRIES) break;
      await within(this.#deadlines.turn, deferred().promise, signal);
    }
    this.#isUpdating = false;
    this.#review();
  }
}
