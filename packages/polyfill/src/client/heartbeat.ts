import { notification, type Message } from '@gattway/protocol';
import { after, type Timer } from './timers.ts';

const PROBE_MS = 2000;

/** Finds a socket that died in silence, and tells the gateway the round trip that sizes credit windows. */
export class Heartbeat {
  readonly #intervalMs: number;
  readonly #send: (message: Message) => void;
  readonly #onSilence: () => void;
  #roundTripMs: number;
  #timer: Timer;
  #heard = false;
  #nonce = 0;
  #pingedAt = 0;

  constructor(intervalMs: number, roundTripMs: number, send: (ping: Message) => void, onSilence: () => void) {
    this.#intervalMs = intervalMs;
    this.#roundTripMs = roundTripMs;
    this.#send = send;
    this.#onSilence = onSilence;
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

  probe(): void {
    this.#check(Math.min(PROBE_MS, this.#intervalMs));
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  #check(patienceMs: number): void {
    this.stop();
    this.#heard = false;
    this.#ping();
    this.#timer = after(patienceMs + this.#roundTripMs, () => {
      if (this.#heard) this.#check(this.#intervalMs);
      else this.#onSilence();
    });
  }

  #ping(): void {
    this.#pingedAt = performance.now();
    this.#send(notification('session.ping', { nonce: ++this.#nonce, roundTripMs: this.#roundTripMs }));
  }
}
