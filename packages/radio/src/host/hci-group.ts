import type { Bonds } from '../interface.ts';
import type { Settings } from '../options.ts';
import { ScanResponses } from './advertisers.ts';
import { hostBonds } from './host-bonds.ts';
import { OwnAddresses, type Caller } from './own-addresses.ts';
import { PresentAddresses } from './present-addresses.ts';
import type { Scheduler } from './scheduler.ts';

export interface HciRadio extends Caller {
  /** The latest, even if it has ended. */
  scheduler?: Scheduler;
}

/** The HCI radios that share one key ring, and what they know together. */
export class HciGroup {
  readonly radios = new Set<HciRadio>();
  readonly scanResponses = new ScanResponses();
  readonly presentAddresses: PresentAddresses;
  readonly ownAddresses: OwnAddresses;
  readonly bonds: Bonds;

  constructor(settings: Settings) {
    this.presentAddresses = new PresentAddresses(settings.keys);
    this.ownAddresses = new OwnAddresses(settings.keys, this.radios);
    this.bonds = hostBonds(settings, () => [...this.radios].flatMap(({ scheduler }) => scheduler ?? []));
  }
}
