import type { Duplex } from 'node:stream';
import type {
  AdvertisementData,
  PairingMethod,
  Phy,
  Priority,
  RadioState,
  WriteMode,
} from '@gattway/protocol';

export type Unsubscribe = () => void;

export interface DeviceAddress {
  /** Lower case, with colons. */
  address: string;
  addressType: 'public' | 'random';
  /** For a bonded device, whose `address` is its identity: the private address under which it first bonded. */
  firstAddress?: string;
}

/** What one device last said, its advertisement merged with its scan response. */
export interface Advertisement extends DeviceAddress, AdvertisementData {}

export interface RadioStatus {
  state: RadioState;
  /** Why the radio is not ready, and how to mend it. For the operator. */
  detail?: string;
  /** Slots in use: links, and attempts to make one. */
  links: number;
  maxLinks: number;
}

/**
 * One Bluetooth adapter, or several as one. Promises reject with a `GattwayError`, and every one of them settles within
 * a deadline. Listeners must not throw.
 */
export interface Radio {
  readonly status: RadioStatus;
  /** Left out by a radio that cannot bond. */
  readonly bonds?: Bonds;
  /** The radios that this one combines. Left out by a radio that can have no others beside it. */
  readonly members?: RadioMembers;
  /** Called when `status.state` changes. Links have closed by the time it leaves `ready`. */
  onStateChange(listener: (state: RadioState) => void): Unsubscribe;
  /** Scans while anyone listens, through connection attempts and controller resets. Repeats are reported. */
  scan(listener: (advertisement: Advertisement) => void): Unsubscribe;
  /** Resolves when the link is up, before discovery. The caller holds at most one link to a device. */
  connect(device: DeviceAddress, listener: LinkListener, signal: AbortSignal): Promise<Link>;
  /** Ends every link and hands the adapter back. */
  close(): Promise<void>;
}

export interface MemberStatus extends RadioStatus {
  /** A local radio's source, such as `hci0`, or a satellite's name. */
  name: string;
  isSatellite: boolean;
  /** How many devices it has heard in the last minute. */
  heard: number;
}

export interface Signal {
  radio: string;
  /** Smoothed, in dBm. Left out where the controller gives none. */
  rssi?: number;
}

/** Devices go by the address in their `Advertisement`. */
export interface RadioMembers {
  list(): MemberStatus[];
  /** The radios that have heard the device lately, the strongest first. */
  signals(address: string): Signal[];
  /** The radio that has the device's link. */
  holder(address: string): string | undefined;
  /** Replaces all pins. A pinned device, named by its address or `firstAddress`, connects only through its radio. */
  setPins(radioByAddress: ReadonlyMap<string, string>): void;
  /** Adds a radio that is absent until it is given a stream. Throws if the name is taken. */
  addSatellite(name: string): SatelliteRadio;
}

export interface SatelliteRadio {
  /**
   * Brings up the controller behind this stream of H4, in place of any earlier one. The radio destroys it when done.
   * `isRelayed` says that it ends in an `H4Relay`, which takes data ahead of the controller's buffers.
   */
  attach(stream: Duplex & { isRelayed?: true }): void;
  /** Sets the `detail` of its status, if it is not ready. */
  explain(detail: string): void;
  /** Ends its links, and takes it off the list. */
  remove(): Promise<void>;
}

/**
 * Nothing is called before the handlers of `connect()`'s promise have run. Likewise, a value that the
 * device sent after a response is reported only after the handlers of that response's promise have run.
 */
export interface LinkListener {
  /** A notification or an indication. `value` is the listener's to keep. */
  value(handle: number, value: Uint8Array): void;
  /** The device's attributes have changed: discover again. */
  servicesChanged(): void;
  /** What was only previewed has been discovered, so `discover` now costs nothing for it. */
  previewsCompleted?(): void;
  mtuChanged(mtu: number): void;
  /** Called once, on confirmed teardown, whoever caused it. Pending operations have been rejected. */
  closed(reason: string): void;
  /** Unlike the rest, this may be called during `connect()`. Without it, every prompt is declined. */
  pairing?: PairingListener;
}

/** Who holds a bond's keys. A device may have a bond with each, and the two need not have one owner. */
export type BondKeeper = 'ring' | 'bluez';

/**
 * A bond's `address` is the device's identity, which need not be the private address that was dialled. Without a
 * `keeper`, it is the ring's if the radio has one.
 */
export interface PairingListener {
  /**
   * The link is never paired or encrypted, and what needs that fails with `PairingFailed`. A back end that
   * might pair unasked refuses every read with `NotSupported`.
   */
  readonly isForbidden?: boolean;
  /** Called before a bonded device is connected. A rejection becomes that of `connect()`. */
  checkBond(address: string, keeper?: BondKeeper): Promise<void>;
  /** Called in its place while BlueZ cannot say whether it has a bond. Rejects if one is on record as someone else's. */
  checkUnlisted?(address: string): Promise<void>;
  /** Never rejects. `signal` aborts when the prompt is over, whatever ended it. */
  ask(prompt: PairingPrompt, signal: AbortSignal): Promise<PairingAnswer>;
  /** Pairing on this link has left a bond. */
  bonded(address: string, keeper?: BondKeeper): void;
  /** A device that passes for this bond's lacks its key. `checkBond` has passed, and the bond stays. */
  keyLost?(address: string): void;
}

export interface PairingPrompt {
  method: PairingMethod;
  /** Six digits, unless they are to be entered. */
  passkey?: string;
  expiresInMs: number;
}

/** The digits for `enter`, true to agree to `compare`, or false to decline any prompt. */
export type PairingAnswer = string | boolean;

export interface Bond extends Omit<DeviceAddress, 'addressType'> {
  name?: string;
}

export interface BondOwner {
  tenantId: string;
  tenantName: string;
}

/** The adapter's bonds, whoever made them. */
export interface Bonds {
  list(): Promise<Bond[]>;
  /** Also ends the device's link. */
  remove(address: string): Promise<void>;
  /** Called when a bond may have gone or been replaced, by anyone's doing. */
  onRemoval(listener: () => void): Unsubscribe;
  /** Only where the radio holds the keys itself, and not a daemon. */
  readonly ring?: BondRing;
  /** Only where bluetoothd holds the keys. */
  readonly daemon?: {
    /** The identity of each bonded device, by every address that `connect()` finds it by. */
    identities(): Promise<Map<string, string>>;
    onAddition(listener: () => void): Unsubscribe;
  };
  /** Only where there may be bonds of both kinds. */
  readonly byKeeper?: Record<BondKeeper, Bonds>;
}

/** Bonds that are in the radio's memory, each with its owner. No key can be read through this but by the store. */
export interface BondRing {
  /** Loads the store's bonds, and writes every change to it until the function that this gives is called. */
  keepIn(store: KeyStore): Promise<() => Promise<void>>;
  /** By the device's identity address. */
  owners(): Map<string, BondOwner>;
  describe(address: string, details: { owner: BondOwner; name?: string }): void;
  /** The bonded device whose `firstAddress` this is. */
  byFirstAddress(address: string): DeviceAddress | undefined;
  /** Called when a bond is made, changed or removed. */
  onChange(listener: () => void): Unsubscribe;
}

/** Where a radio's bonds and its own address outlast it. Each bond is a secret text, under its device's address. */
export interface KeyStore {
  load(): Promise<{ ownAddress?: string; bonds: Map<string, string> }>;
  /** Resolves when all of it would survive a power cut. A bond without a text is removed. */
  save(ownAddress: string, bonds: Map<string, string | undefined>): Promise<void>;
}

/** A GATT client on one device. Operations reach the device in the order of the calls. */
export interface Link {
  readonly mtu: number;
  /** Of what the gateway sends. Like the other optional members, it is missing where the back end has no way to it. */
  readonly parameters?: LinkParameters;
  /** In dBm. */
  readRssi?(): Promise<number>;
  /** The interval follows, as far as the controller and the device allow. */
  setPriority?(priority: Priority): void;
  /** Has the device queue the values, checks its echo of each, and then has it write all of them or none. */
  writeReliably?(writes: { handle: number; value: Uint8Array }[]): Promise<void>;
  /**
   * The primary services with these UUIDs, by default all, and the secondary ones that they include. The result
   * is in handle order, and also has whatever else is known of the device.
   */
  discover(uuids?: string[]): Promise<Service[]>;
  /**
   * As `discover`, but with far fewer requests: it may leave out descriptors, includes, and all but the first
   * service of a UUID. Gives nothing where `discover` is as quick.
   */
  preview?(uuids: string[]): Promise<Service[] | undefined>;
  /** Reads a characteristic's or a descriptor's whole value. */
  read(handle: number): Promise<Uint8Array>;
  /** The Device Name characteristic, if the device gives it without pairing. */
  readName?(): Promise<string | undefined>;
  /**
   * A write without response resolves when the controller has sent it, and several may be under way at
   * once. `either` leaves the choice to the back end; callers use it only where a request will do.
   */
  write(handle: number, value: Uint8Array, mode: WriteMode): Promise<void>;
  /** Turns on notifications, or indications where those are all the characteristic has. */
  subscribe(characteristic: Characteristic): Promise<void>;
  unsubscribe(characteristic: Characteristic): Promise<void>;
  /** Resolves on confirmed teardown, and never rejects. */
  disconnect(): Promise<void>;
}

export interface LinkParameters {
  intervalMs: number;
  phy: Phy;
  /** The most bytes in one packet. */
  dataLength: number;
}

export interface Service {
  handle: number;
  uuid: string;
  primary: boolean;
  /** Handles of the services that this one includes. */
  includes: number[];
  characteristics: Characteristic[];
}

export interface Characteristic {
  /** The handle of its value. */
  handle: number;
  uuid: string;
  /** A mask of the protocol's `Property` bits, the extended ones included. */
  properties: number;
  descriptors: Descriptor[];
  /** In a preview: the last handle that may be one of its descriptors, which are still to be found. */
  unsearchedUpTo?: number;
}

export interface Descriptor {
  handle: number;
  uuid: string;
}
