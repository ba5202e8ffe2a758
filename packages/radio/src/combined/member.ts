import type { Bonds, MemberStatus } from '../interface.ts';
import type { RadioLog, Settings } from '../options.ts';
import { RecoveringRadio, type BackEnd } from '../recovering-radio.ts';
import { SignalTable } from './signal-table.ts';

/** One of the radios of a `CombinedRadio`. */
export class Member {
  readonly name: string;
  readonly isSatellite: boolean;
  readonly radio: RecoveringRadio;
  readonly bonds: Bonds;
  readonly signals = new SignalTable();
  /** Connection attempts under way. */
  attempts = 0;

  constructor(name: string, backEnd: BackEnd & { bonds: Bonds }, settings: Settings, isSatellite = false) {
    this.name = name;
    this.isSatellite = isSatellite;
    this.radio = new RecoveringRadio(backEnd, settings);
    this.bonds = backEnd.bonds;
  }

  get status(): MemberStatus {
    return { name: this.name, isSatellite: this.isSatellite, ...this.radio.status };
  }

  get isReady(): boolean {
    return this.radio.status.state === 'ready';
  }

  get freeSlots(): number {
    const { links, maxLinks } = this.radio.status;
    return maxLinks - links;
  }
}

/** A log whose entries say which radio they are about. */
export function logOf(radio: string, log: RadioLog): RadioLog {
  return {
    debug: (details, message) => log.debug({ radio, ...details }, message),
    info: (details, message) => log.info({ radio, ...details }, message),
    warn: (details, message) => log.warn({ radio, ...details }, message),
  };
}
