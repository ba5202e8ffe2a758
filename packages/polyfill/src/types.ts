/// <reference types="web-bluetooth" preserve="true" />
import type { TextName } from './texts.ts';

/** A function is called at the start of each session, and again before its token expires. */
export type TokenSource = string | (() => string | Promise<string>);

/** A device that `requestDevice()` could return. */
export interface Candidate {
  id: string;
  name?: string;
  /** What the gateway's operator calls it. */
  label?: string;
  rssi?: number;
  /** Another tenant is connected to it. */
  busy: boolean;
  /** True if the user has chosen it before. */
  known?: boolean;
}

/** One of the candidates or its id; `undefined` to wait for more; `null` to cancel. */
export type Choice = Candidate | string | undefined | null;

/** A device demands pairing, because of something that this client did. */
export interface PairingRequest {
  device: { id: string; name?: string };
  /** Answer `enter` with the device's passkey, and `compare` or `display` with true. Anything else declines. */
  method: 'enter' | 'compare' | 'display';
  /** Six digits: to `compare` with those that the device shows, or on `display` to be typed on it. */
  passkey?: string;
  /** Aborts when the request is over, answered or not. */
  signal: AbortSignal;
}

export type PairingAnswer = string | number | boolean | undefined;

export interface BluetoothOptions {
  /** The http(s) or ws(s) address of the gateway or hub. */
  url: string | URL;
  token: TokenSource;
  /** Stands in for the chooser. It is called whenever the candidates change, one call at a time. */
  choose?: (candidates: Candidate[]) => Choice | Promise<Choice>;
  /** Also accepts Blueapp's older call forms. */
  compat?: 'blueapp';
  /** Stands in for the pairing dialog. Outside a page, pairing is declined without it. */
  pair?: (request: PairingRequest) => PairingAnswer | Promise<PairingAnswer>;
  /** Replaces texts of the dialogs. */
  texts?: Partial<Record<TextName, string>>;
  /** A CSS colour for the dialogs' buttons and highlights. */
  accent?: string;
  /** How long `requestDevice()` looks for a device when there is no dialog. Default 30 s. */
  chooseTimeoutMs?: number;
  /** How long a token source, or a socket and its hello, may take. Default 10 s. */
  connectTimeoutMs?: number;
  /** The time between pings, which is also how long an answer may take. Default 5 s. */
  heartbeatMs?: number;
}

export type LinkState = 'idle' | 'connecting' | 'connected' | 'reconnecting';

/** The link to the gateway. Fires `statechange`. */
export interface GattwayLink extends EventTarget {
  readonly state: LinkState;
  /** Why the last session ended or was refused, until the next one is accepted. */
  readonly error: Error | null;
  onstatechange: ((event: Event) => void) | null;
  /** Ends the session and frees its devices. The next use of the API starts another. */
  close(): void;
}

export type LinkPriority = 'high' | 'balanced' | 'low';

/** A gateway on BlueZ knows only the MTU. */
export interface LinkDetails {
  mtu: number;
  intervalMs?: number;
  /** `1M`, `2M` or `coded`, from the gateway to the device. */
  phy?: string;
  /** The most bytes in one packet from the gateway to the device: 27 to 251. */
  dataLength?: number;
}

/** `device.gatt.gattway`. Each call rejects with `NotSupportedError` if the gateway cannot do it. */
export interface GattwayGatt {
  /** The strength of the device's signal at the gateway, in dBm. */
  readRssi(): Promise<number>;
  getLink(): Promise<LinkDetails>;
  /** Lasts until this connection ends. On a shared link, the highest priority wins. */
  requestPriority(priority: LinkPriority): Promise<void>;
  /** Writes every value or none. */
  writeReliably(
    writes: Iterable<{ characteristic: BluetoothRemoteGATTCharacteristic; value: BufferSource }>,
  ): Promise<void>;
}

declare global {
  interface BluetoothRemoteGATTServer {
    /** Missing from a native implementation. */
    readonly gattway?: GattwayGatt;
  }
}

export type GattwayRequestDeviceOptions = RequestDeviceOptions & {
  exclusionFilters?: BluetoothLEScanFilter[];
  /** Grants every service that the token allows. */
  allServices?: boolean;
};

// An interface that extended `Bluetooth` would not be assignable to it, because its handlers take `this`.
export type GattwayBluetooth = {
  readonly gattway: GattwayLink;
  requestDevice(options?: GattwayRequestDeviceOptions): Promise<BluetoothDevice>;
} & Bluetooth;
