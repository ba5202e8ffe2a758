// How a device is declared, and the handles through which a test sees and drives it.
import type { AddressType } from '../address.ts';
import type { LinkLayer, Phy } from '../air.ts';
import type { Bytes } from '../bytes.ts';

/** `0x180d`, `'180d'`, `'heart_rate'` or the long form. */
export type Uuid = number | string;

export interface DeviceDefinition {
  /** Advertised, and served as the Device Name. */
  name?: string;
  /** By default the simulator numbers the device. */
  address?: string;
  /** Default `'random'`. */
  addressType?: AddressType;
  /** It goes on the air under a private address, and tells `address` and the resolving key when it bonds. */
  privacy?: boolean;
  /** A function is asked anew for every advertisement. */
  advertising?: Advertising | (() => Advertising);
  /** The largest ATT MTU it accepts, from 23 to 517. Default 247. */
  mtu?: number;
  /** Generic Access and Generic Attribute are added unless they are declared here. */
  services?: readonly ServiceDefinition[];
  /** In place of `services`: attributes at any handles, well formed or not. */
  table?: RawTableDefinition;
  pairing?: Pairing;
  /** By default it accepts each request. With `'drop'` it loses the link when asked. */
  linkLayer?: Partial<LinkLayer>;
  onConnect?(device: VirtualDevice): void;
  onDisconnect?(device: VirtualDevice): void;
}

export interface Advertising {
  /** Another name than the device's, or `false` for none. It is shortened if it does not fit. */
  name?: string | false;
  services?: readonly Uuid[];
  manufacturerData?: readonly { company: number; data: Bytes }[];
  serviceData?: readonly { service: Uuid; data: Bytes }[];
  appearance?: number;
  txPower?: number;
  /** Default -60. */
  rssi?: number;
  /** In milliseconds. Default 100. */
  interval?: number;
  /** Default true. */
  connectable?: boolean;
  /** Extended advertising, of up to 1,650 bytes. With `'coded'`, it is on the Coded PHY. Default false. */
  extended?: boolean | 'coded';
  /** Sent as given, well formed or not, in place of the content above. */
  raw?: { data: Bytes; scanResponse?: Bytes };
}

export interface ServiceDefinition {
  uuid: Uuid;
  secondary?: boolean;
  /** These are added to the device too, if `services` does not list the same objects. */
  includes?: readonly ServiceDefinition[];
  characteristics?: readonly CharacteristicDefinition[];
}

export type CharacteristicProperty =
  | 'broadcast'
  | 'read'
  | 'writeWithoutResponse'
  | 'write'
  | 'notify'
  | 'indicate'
  | 'authenticatedSignedWrites'
  | 'reliableWrite'
  | 'writableAuxiliaries';

/**
 * A handler refuses by throwing an `AttError`, answers late by returning a promise, and never answers by
 * returning one that never settles.
 */
export interface AttributeDefinition<Handle> {
  uuid: Uuid;
  value?: Bytes;
  /** The longest write it takes. Default 512. */
  maxLength?: number;
  /** What the link must be before a read, a write or a subscription. */
  security?: 'encrypted' | 'authenticated';
  onRead?(attribute: Handle): Bytes | Promise<Bytes>;
  onWrite?(value: Buffer, attribute: Handle): unknown;
}

export interface CharacteristicDefinition extends AttributeDefinition<VirtualCharacteristic> {
  /** By default what `value`, `onRead`, `onWrite` and `onSubscribe` imply. */
  properties?: readonly CharacteristicProperty[];
  descriptors?: readonly DescriptorDefinition[];
  /** May return a function, which is called when the subscription ends. */
  onSubscribe?(characteristic: VirtualCharacteristic): unknown;
}

export interface DescriptorDefinition extends AttributeDefinition<VirtualAttribute> {
  /** Default true. */
  writable?: boolean;
}

/** An attribute table that need not keep GATT's rules. */
export interface RawTableDefinition {
  /** Served as they stand: nothing is added, and nothing is checked against the rest. */
  attributes: readonly RawAttributeDefinition[];
  /** The ATT error that ends a search. Default 0x0a, Attribute Not Found. */
  endOfSearch?: number;
  /** Appended to each list that answers a search. */
  padding?: Bytes;
  /** Sees each response before it is sent, and may return the PDUs to send in its place. */
  amend?(response: Buffer, request: Buffer): readonly Bytes[] | undefined;
}

export type RawAttributeDefinition = RawService | RawCharacteristic | RawValue;

interface Placed {
  handle: number;
  /** The ATT error for a search that would list this attribute first. Other lists stop short of it. */
  refuseSearch?: number;
}

export interface RawService extends Placed {
  service: Uuid;
  secondary?: boolean;
  /** The last handle that it claims. By default, that of the last attribute before the next service. */
  end?: number;
}

/** A declaration, and the value at the handle after it. Descriptors are attributes of their own. */
export interface RawCharacteristic extends Placed {
  characteristic: Omit<CharacteristicDefinition, 'descriptors'>;
  /** Where the declaration says that the value is. */
  valueHandle?: number;
}

/** Any other attribute: a descriptor, an include, or a declaration given byte by byte. */
export interface RawValue extends Placed, DescriptorDefinition {}

export interface Pairing {
  /** Default `'just-works'`. With `'passkey'` the device shows the key, and the central enters it. With `'keyboard'` it is the other way round. */
  method?: 'just-works' | 'passkey' | 'keyboard' | 'numeric-comparison' | 'refuse';
  /** It has only legacy pairing, and no Secure Connections. */
  legacy?: boolean;
  /** Its longest key, in bytes: from 7 to the default of 16. */
  keySize?: number;
  /** Default `'optional'`. With `'required'` it refuses a central that does not offer a bond. */
  bonding?: 'optional' | 'required' | 'never';
  /** It refuses a central that has no keyboard or display, where it would fall back to Just Works. */
  refusesJustWorks?: boolean;
  /** Default 123456. */
  passkey?: number;
  /** The device's user, shown the six digits of a numeric comparison. By default they agree. */
  confirm?(digits: string): boolean | Promise<boolean>;
  /** The device's user, who types a passkey on its keyboard. By default they type `passkey`. */
  enter?(): number | Promise<number>;
}

export interface VirtualAttribute {
  readonly device: VirtualDevice;
  readonly uuid: string;
  /** The ATT handle of its value. */
  readonly handle: number;
  /** What a read returns when there is no `onRead`. An accepted write replaces it. */
  get value(): Buffer;
  set value(value: Bytes);
  /** The values written to it, in order, refused ones too. At least the latest 100,000 are kept. */
  readonly writes: readonly Buffer[];
}

export interface VirtualCharacteristic extends VirtualAttribute {
  readonly subscribed: boolean;
  /** Sends a notification, cut to the MTU. False if nobody has subscribed, or the link's backlog is full. */
  notify(value: Bytes): boolean;
  /** True once the central confirms; false if nobody has subscribed, or the link ends first. */
  indicate(value: Bytes): Promise<boolean>;
  descriptor(uuid: Uuid): VirtualAttribute;
}

/** L2CAP's fixed channels. */
export const Channel = { att: 4, signalling: 5, smp: 6 } as const;

export interface VirtualLink {
  readonly mtu: number;
  /** The connection interval in milliseconds. */
  readonly interval: number;
  /** The longest payload of a packet from the central, from 27 to 251 bytes. */
  readonly dataLength: number;
  readonly phy: Phy;
  readonly encrypted: boolean;
  /** Packets that wait to go to the central. */
  readonly backlog: number;
}

export interface ConnectionParameters {
  /** In milliseconds. */
  interval: number;
  latency?: number;
  /** In milliseconds. Default 4000. */
  supervisionTimeout?: number;
  /** Default `'l2cap'`, which is also the fallback when the central does not take the link layer's request. */
  via?: 'l2cap' | 'link-layer';
}

export interface VirtualDevice {
  readonly name: string | undefined;
  /** Lower case, with colons. */
  readonly address: string;
  readonly addressType: AddressType;
  /** What it advertises under: with `privacy` its present private address, and else `address`. */
  readonly advertisedAddress: string;
  readonly connected: boolean;
  readonly link: VirtualLink | undefined;
  readonly bonded: boolean;

  /** `index` picks among those that share the UUID, in handle order. Throws if there is none. */
  characteristic(uuid: Uuid, index?: number): VirtualCharacteristic;
  /** Replaces what it advertises. */
  advertise(advertising: Advertising | (() => Advertising)): void;
  /** These two indicate Service Changed to a central that has subscribed to it. */
  addService(service: ServiceDefinition): void;
  removeService(uuid: Uuid, index?: number): void;
  /** Sends what is queued, then ends the link in good order. */
  disconnect(): void;
  forgetBond(): void;
  /** Takes a new private address. Throws without `privacy`, and while connected. */
  rotateAddress(): void;

  /** Resolves with the MTU agreed. This and the next three need a link. */
  requestMtu(): Promise<number>;
  /** Resolves with whether the central accepted. */
  requestConnectionParameters(parameters: ConnectionParameters): Promise<boolean>;
  requestSecurity(): void;
  /** Sends any PDU, well formed or not. */
  send(channel: number, pdu: Bytes): void;
  /**
   * Shows `listener` every PDU that the device receives. If it returns `true`, the device's own stack does
   * not get that PDU. Returns a function that removes the listener.
   */
  intercept(listener: (channel: number, pdu: Buffer) => unknown): () => void;

  /** While false nothing is heard from it, and a link ends at its supervision timeout. */
  inRange: boolean;
  /** While true a link stays up, but no packet crosses it or completes. */
  stalled: boolean;
  /** While true it takes packets, and ignores them. */
  unresponsive: boolean;
  /**
   * Loses the link now, or lets `after` more PDUs reach the device, on this link or later ones, and loses it
   * at the next. `reason` is the HCI code, by default 0x08 (connection timeout).
   */
  dropLink(options?: { after?: number; reason?: number }): void;
  /** The next `count` connections end at once with 0x3E (failed to be established). */
  failConnections(count: number): void;
}

/** Thrown by a handler to refuse a read or a write. Codes from 0x80 to 0x9f are the application's own. */
export class AttError extends Error {
  readonly code: number;
  override name = 'AttError';

  constructor(code: number) {
    super(`Refused with ATT error ${code}`);
    this.code = code;
    if (!Number.isInteger(code) || code < 1 || code > 255) {
      throw new RangeError(`An ATT error code is from 1 to 255, not ${code}`);
    }
  }
}
