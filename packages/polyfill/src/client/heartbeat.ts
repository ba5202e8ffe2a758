import { notification, type Message } from '@gattway/protocol';
import { after, type Timer } from './timers.ts';

const PROBE_MS = 2000;
/** A session that is not in use skips this many pings. By default it still finds a dead socket in time to resume. */
const SKIPPED_AT_REST = 7;

export interface HeartbeatOwner {
  send(ping: Message): void;
  isInUse(): boolean;
  silent(): void;
}

/** Finds a socket that died in silence, and tells the gateway the round trip that sizes credit windows. */
export class Heartbeat {
  readonly #intervalMs: number;
  readonly #owner: HeartbeatOwner;
  #roundTripMs: number;
  #timer: Timer;
  #heard = false;
  #isResting = false;
  #nonce = 0;
  #pingedAt = 0;

  constructor(intervalMs: number, roundTripMs: number, owner: HeartbeatOwner) {
    this.#intervalMs = intervalMs;
    this.#roundTripMs = roundTripMs;
    this.#owner = owner;
    this.#check(intervalMs);
  }

  /** Any frame shows that the socket lives. */
  hear(): void {
    this.#heard = true;
  }

  pong(nonce: number): void {
    if (nonce !== this.#nonce) return;
    const sample = performance.now() - this.#pingedAt;
    const isMuchBetter = sample < this.#roundTripMs * 0.75 - 2;
    // A slow answer may only have queued behind other traffic, so it counts for little.
    this.#roundTripMs = Math.min(sample, this.#roundTripMs * 0.75 + sample * 0.25);
    if (isMuchBetter) this.#ping();
  }

  /** The session is in use again. */
  wake(): void {
    if (this.#isResting) this.#check(this.#intervalMs);
  }

  probe(): void {
    this.#check(Math.min(PROBE_MS, this.#intervalMs));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#isResting = false;
  }

  #check(patienceMs: number): void {
    this.stop();
    this.#heard = false;
    this.#ping();
    this.#timer = after(patienceMs + this.#roundTripMs, () => {
      if (!this.#heard) this.#owner.silent();
      else if (this.#owner.isInUse()) this.#check(this.#intervalMs);
      else this.#rest();
    });
  }

  #rest(): void {
    this.#isResting = true;
    this.#timer = after(SKIPPED_AT_REST * this.#intervalMs, () => this.wake());
  }

  #ping(): void {
    this.#pingedAt = performance.now();
    this.#owner.send(notification('session.ping', { nonce: ++this.#nonce, roundTripMs: this.#roundTripMs }));
  }
}
