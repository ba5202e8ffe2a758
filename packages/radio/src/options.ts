import { KeyRing } from './key-ring.ts';

/** The part of pino's logger that a radio uses. */
export interface RadioLog {
  debug(details: object, message: string): void;
  info(details: object, message: string): void;
  warn(details: object, message: string): void;
}

/** In milliseconds. */
export interface Deadlines {
  /** For the source to open, and for the controller to answer a command. */
  command: number;
  /** Between checks that the controller is still there. */
  watchdog: number;
  /** Before the first attempt to reopen a lost controller. Later waits double, up to 16 times this. */
  reopen: number;
  /** For a device to accept a connection, all turns together. */
  connect: number;
  /** Of one connection attempt, while others wait for the controller. It is also how long one has the whole air. */
  turn: number;
  /** For the MTU exchange, before `connect()` resolves without it. */
  mtu: number;
  /** For an ATT response, for pairing, and for a link to send anything of what it has queued. */
  transaction: number;
  /** For a whole discovery. */
  discovery: number;
  /** For a client's first operation, before a link makes requests of its own. */
  firstOperation: number;
  /** For a new link's first work, while a device's request for a slower interval waits. A gap of a twentieth ends it. */
  hold: number;
  /** Without traffic, before a link's interval is relaxed. */
  idle: number;
  /** For a new device's scan response, before its advertisement is reported alone. */
  scanResponse: number;
  /** For a user to answer a pairing prompt. The Security Manager Protocol gives up after 30 s. */
  prompt: number;
  /** Of one round of BlueZ's scan, after which every device in range is reported again. */
  rescan: number;
}

export interface RadioOptions {
  log?: RadioLog;
  /** Links, and attempts to make one, at the same time. */
  maxLinks?: number;
  /** The percentage of the time that a connection attempt listens, once it no longer has the whole air. */
  connectAirShare?: number;
  /** Offers a bond whenever a device pairs, and not only where the device demands one or a user was prompted. */
  alwaysBond?: boolean;
  /** Scans and connects on the Coded PHY as well as on 1M. */
  codedPhy?: boolean;
  /** Holds a controller that has the extended commands to the legacy ones. */
  legacyScan?: boolean;
  deadlines?: Partial<Deadlines>;
  /** A file to record HCI packets in. */
  hciTrace?: string;
  /** False for devices that end with the process, as virtual ones do. Their bonds then go to no store. */
  keepsBonds?: boolean;
}

export type Direction = 'sent' | 'received';

export interface PacketTrace {
  record(packet: Buffer, direction: Direction): void;
  close(): Promise<void>;
}

export interface Settings {
  log: RadioLog;
  maxLinks: number;
  connectAirShare: number;
  alwaysBond: boolean;
  codedPhy: boolean;
  legacyScan: boolean;
  deadlines: Deadlines;
  keys: KeyRing;
  keepsBonds: boolean;
  trace?: PacketTrace;
}

const DEADLINES: Deadlines = {
  command: 5000,
  watchdog: 5000,
  reopen: 250,
  connect: 30_000,
  turn: 1000,
  mtu: 2000,
  transaction: 30_000,
  discovery: 90_000,
  firstOperation: 1000,
  hold: 10_000,
  idle: 10_000,
  scanResponse: 100,
  prompt: 28_000,
  rescan: 2000,
};

const NO_LOG: RadioLog = { debug() {}, info() {}, warn() {} };

export function withDefaults(options: RadioOptions): Settings {
  const { log = NO_LOG, maxLinks = 8, connectAirShare = 50, alwaysBond = false, deadlines } = options;
  if (!Number.isInteger(maxLinks) || maxLinks < 1) {
    throw new RangeError(`maxLinks must be a whole number from 1 up, not ${maxLinks}.`);
  }
  if (!Number.isInteger(connectAirShare) || connectAirShare < 10 || connectAirShare > 100) {
    throw new RangeError(
      `connectAirShare must be a whole percentage from 10 to 100, not ${connectAirShare}.`,
    );
  }
  const { codedPhy = false, legacyScan = false } = options;
  if (typeof codedPhy !== 'boolean' || typeof legacyScan !== 'boolean') {
    throw new TypeError('codedPhy and legacyScan must be true or false.');
  }
  if (codedPhy && legacyScan) {
    throw new TypeError('A legacy scan cannot use the Coded PHY. Leave out --coded-phy or --legacy-scan.');
  }
  return {
    log,
    maxLinks,
    connectAirShare,
    alwaysBond,
    codedPhy,
    legacyScan,
    deadlines: { ...DEADLINES, ...deadlines },
    keys: new KeyRing(),
    keepsBonds: options.keepsBonds ?? true,
  };
}
