// What the controller and the devices know of each other.
import type { Address } from './address.ts';

export type Phy = '1M' | '2M' | 'coded';

export const LINK_LAYER_ANSWERS = ['accept', 'unsupported', 'refuse', 'drop'] as const;

/** How a device takes the central's request for longer packets, the 2M PHY or new connection parameters. */
export type LinkLayer = Record<
  'dataLength' | 'phy' | 'connectionUpdate',
  (typeof LINK_LAYER_ANSWERS)[number]
>;

/** The connection parameters that a device asks for. Times are in milliseconds. */
export interface Proposal {
  interval: number;
  latency: number;
  supervisionTimeout: number;
}

export type ProposalOutcome = 'accepted' | 'refused' | 'unsupported';

export interface AdvertisingPackets {
  connectable: boolean;
  data: Buffer;
  /** Absent when the device does not answer scan requests. */
  scanResponse: Buffer | undefined;
  /** The PHY of extended advertising. Legacy advertising has none. */
  extendedOn?: '1M' | 'coded';
  rssi: number;
  /** Milliseconds to the next advertisement. */
  interval: number;
}

/** What one controller hears of devices, in dBm, where it is not their own `rssi`. `null` is out of range. */
export type Signals = Pick<WeakMap<Peripheral, number | null>, 'get'>;

export interface Peripheral {
  /** The address that it advertises and connects under. */
  readonly onAir: Address;
  readonly connected: boolean;
  /** What it sends at this moment: nothing while connected or out of range. */
  currentAdvertisement(): AdvertisingPackets | undefined;
  /** Returns nothing when the link fails to be established. */
  accept(central: CentralEnd): PeripheralEnd | undefined;
}

/** A link, as the device uses it. */
export interface CentralEnd {
  readonly centralAddress: Address;
  /** In milliseconds. */
  readonly interval: number;
  readonly dataLength: number;
  readonly phy: Phy;
  /** Packets that wait to go to the central. */
  readonly backlog: number;
  /** False when the backlog is full, and the PDU is dropped. */
  send(channel: number, pdu: Buffer): boolean;
  /** Starts the link layer's Connection Parameters Request procedure. */
  propose(proposal: Proposal, answer: (outcome: ProposalOutcome) => void): void;
  /** Ends the link once the backlog has gone out. */
  terminate(reason: number): void;
  /** Ends the link now. */
  close(reason: number): void;
  /** To be called when `inRange` or `stalled` changes. */
  conditionsChanged(): void;
  reportViolation(message: string): void;
}

/** A link, as the controller uses it. */
export interface PeripheralEnd {
  readonly conditions: { readonly inRange: boolean; readonly stalled: boolean };
  readonly linkLayer: LinkLayer;
  rssi(): number;
  opened(): void;
  receive(channel: number, pdu: Buffer): void;
  /** `reply` is given the key, if the device has one, and what to call once the central has the outcome. */
  requestKey(
    random: Buffer,
    diversifier: number,
    reply: (key: Buffer | null, done: () => void) => void,
  ): void;
  closed(): void;
}
