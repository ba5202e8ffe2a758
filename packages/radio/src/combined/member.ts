import { radioUnavailable } from '../errors.ts';
import type { Bonds, DeviceAddress, Link, LinkListener, MemberStatus } from '../interface.ts';
import type { RadioLog, Settings } from '../options.ts';
import { RecoveringRadio, type BackEnd } from '../recovering-radio.ts';
import { deferred } from '../waiting.ts';
import { Allowance } from './allowance.ts';
import { SignalTable } from './signal-table.ts';

/** More than a controller can receive. A satellite that makes up more would crowd out the other radios' reports. */
const ADVERTISEMENTS = { burst: 5000, perSecond: 2000 };
const WARNINGS = { burst: 100, perSecond: 2 };
const LOOK_MS = 50;

/** One of the radios of a `CombinedRadio`. */
export class Member {
  readonly name: string;
  readonly isSatellite: boolean;
  readonly radio: RecoveringRadio;
  readonly bonds: Bonds;
  readonly signals = new SignalTable();
  /** Connection attempts under way. */
  attempts = 0;
  readonly #advertisements = new Allowance(ADVERTISEMENTS.burst, ADVERTISEMENTS.perSecond);

  constructor(name: string, backEnd: BackEnd & { bonds: Bonds }, settings: Settings, isSatellite = false) {
    this.name = name;
    this.isSatellite = isSatellite;
    this.radio = new RecoveringRadio(backEnd, settings);
    this.bonds = backEnd.bonds;
  }

  get status(): MemberStatus {
    return { name: this.name, isSatellite: this.isSatellite, heard: this.signals.size, ...this.radio.status };
  }

  get isReady(): boolean {
    return this.radio.status.state === 'ready';
  }

  get freeSlots(): number {
    const { links, maxLinks } = this.radio.status;
    return maxLinks - links;
  }

  /**
   * After `giveUp`, a stalled radio is not waited for. Its attempt is cancelled and keeps its slot, and a link
   * that it makes all the same is ended.
   */
  async connect(
    device: DeviceAddress,
    listener: LinkListener,
    signal: AbortSignal,
    giveUp?: AbortSignal,
  ): Promise<Link> {
    const cancel = new AbortController();
    const abort = (): void => cancel.abort();
    const left = deferred<never>();
    const leaveIfStalled = (): void => {
      if (!giveUp?.aborted || !this.radio.isStalled) return;
      left.reject(radioUnavailable());
      abort();
    };
    const watch = giveUp && setInterval(leaveIfStalled, LOOK_MS);
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    this.attempts++;
    try {
      return await Promise.race([this.radio.connect(device, listener, cancel.signal, giveUp), left.promise]);
    } finally {
      this.attempts--;
      clearInterval(watch);
      signal.removeEventListener('abort', abort);
    }
  }

  /** Counts an advertisement, and says whether it is one too many. */
  isFlooding(now: number): boolean {
    return this.isSatellite && !this.#advertisements.take(now);
  }
}

/** A log whose entries say which radio they are about, and which no one radio can fill with warnings. */
export function logOf(radio: string, log: RadioLog): RadioLog {
  const warnings = new Allowance(WARNINGS.burst, WARNINGS.perSecond);
  return {
    debug: (details, message) => log.debug({ radio, ...details }, message),
    info: (details, message) => log.info({ radio, ...details }, message),
    warn: (details, message) => log[warnings.take() ? 'warn' : 'debug']({ radio, ...details }, message),
  };
}
