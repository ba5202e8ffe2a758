import type { Address } from '../address.ts';
import type { HostPort } from './host-port.ts';
import type { LinkParameters } from './link-control.ts';
import type { Link } from './link.ts';
import type { ScanTiming } from './listening.ts';
import type { DataLength } from './packet-time.ts';
import type { Scanner } from './scanner.ts';
import type { Settings } from './settings.ts';

export type CommandForm = 'legacy' | 'extended';

export interface Attempt {
  /** Without it, any device on the accept list. */
  target: Address | undefined;
  ownAddress: Address;
  parameters: LinkParameters;
  timing: ScanTiming;
}

/** The part of a controller that HCI commands read and change. */
export interface ControllerState {
  readonly port: HostPort;
  readonly settings: Settings;
  readonly scanner: Scanner;
  readonly links: ReadonlyMap<number, Link>;
  readonly acceptList: Set<string>;
  attempt: Attempt | undefined;
  /** The first command that has a form settles it until the next reset (Core Vol 4, Part E, 3.1.1). */
  form: CommandForm | undefined;
  randomAddress: Address | undefined;
  suggestedLength: DataLength;
  reset(): void;
  reportCancelled(): void;
  isLinkedTo(address: Address): boolean;
  reportViolation(message: string): void;
}
