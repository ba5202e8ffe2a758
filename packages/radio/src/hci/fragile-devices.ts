import { Status } from './codes.ts';

/** The link-layer procedures that the gateway starts of its own accord, and that a link can do without. */
export type Procedure = 'data length' | 'PHY' | 'interval';

const MAX_ENTRIES = 1024;
/** The link may have ended by chance, and firmware gets mended. */
const REMEMBER_MS = 3_600_000;

/** The devices that have dropped a link when asked for a procedure. */
export class FragileDevices {
  /** When each entry expires, oldest first. */
  readonly #expiries = new Map<string, number>();

  add(address: string, procedure: Procedure): void {
    const key = `${address} ${procedure}`;
    this.#expiries.delete(key);
    this.#expiries.set(key, performance.now() + REMEMBER_MS);
    if (this.#expiries.size > MAX_ENTRIES)
      this.#expiries.delete(this.#expiries.keys().next().value as string);
  }

  has(address: string, procedure: Procedure): boolean {
    return (this.#expiries.get(`${address} ${procedure}`) ?? 0) > performance.now();
  }
}

/** Tells which of one link's procedures may have caused its end. */
export class Suspects {
  readonly #unanswered = new Set<Procedure>();
  /** When each procedure was over or will be, until the device has been heard after that. */
  readonly #ends = new Map<Procedure, number>();

  /** A procedure that changes nothing may end without an event, so it counts as over after `ms`. */
  began(procedure: Procedure, ms: number): void {
    this.#unanswered.add(procedure);
    this.#ends.set(procedure, performance.now() + ms);
  }

  ended(procedure: Procedure): void {
    if (this.#unanswered.delete(procedure)) this.#ends.set(procedure, performance.now());
  }

  /** The controller refused, so the device was never asked. */
  clear(procedure: Procedure): void {
    this.#unanswered.delete(procedure);
    this.#ends.delete(procedure);
  }

  heardDevice(): void {
    if (this.#ends.size === 0) return;
    for (const [procedure, end] of this.#ends) if (end <= performance.now()) this.#ends.delete(procedure);
  }

  /** `silenceMs` is how long the controller takes to give up on a device that has crashed. */
  blame(status: number, silenceMs: number): Procedure[] {
    if (status === Status.failedToEstablish || status === Status.lost) return [];
    if (status === Status.responseTimeout) return [...this.#unanswered];
    const since = performance.now() - (status === Status.connectionTimeout ? silenceMs : 0);
    return [...this.#ends].filter(([, end]) => end > since).map(([procedure]) => procedure);
  }
}
