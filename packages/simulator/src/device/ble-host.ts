// Loads ble-host's GATT server and Security Manager, and declares the parts of them that are used.
// Its modules keep bonds in the working directory through a frozen singleton. So each device gets its own
// instances of them, with that one import replaced; anyone else's ble-host in the process is left alone.
import crypto from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';

export type Permission = 'not-permitted' | 'open' | 'encrypted' | 'encrypted-mitm';
export type Answer = (error: number, value?: Buffer) => void;

export interface HostAttribute {
  uuid: string;
  readPerm: Permission;
  writePerm: Permission;
  onPartialRead?(connection: HostConnection, offset: number, answer: Answer): void;
  onWrite?(connection: HostConnection, needsResponse: boolean, value: Buffer, answer: Answer): void;
}

export interface HostCharacteristic extends HostAttribute {
  properties: string[];
  descriptors: HostAttribute[];
  onSubscriptionChange(connection: HostConnection, notifications: boolean, indications: boolean): void;
}

export interface HostService {
  uuid: string;
  isSecondaryService: boolean;
  includedServices: HostService[];
  characteristics: HostCharacteristic[];
  /** Both are set when the service is added. */
  startHandle?: number;
  endHandle?: number;
}

export interface HostDatabase {
  addServices(services: HostService[]): void;
  removeService(service: HostService): void;
}

/** Indexed by handle. */
export type AttributeTable = ({ uuid16: number | null; value?: Buffer; read: unknown } | undefined)[];

export interface SecurityState {
  readonly isEncrypted: boolean;
  readonly isBonded: boolean;
  readonly hasLtk: boolean;
  readonly currentEncryptionLevel: { mitm: boolean } | null;
}

export interface HostSmp extends SecurityState, EventEmitter {
  sendSecurityRequest(bond: boolean, mitm: boolean, keypress: boolean): void;
  sendPairingFailed(reason: number): void;
}

export interface HostGatt {
  readonly currentMtu: number;
  exchangeMtu(done: () => void): void;
  _notify(handle: number, value: Buffer): void;
  _indicate(handle: number, value: Buffer, confirmed: () => void): void;
}

export interface HostConnection {
  id: string;
  ownAddressType: string;
  ownAddress: string;
  peerAddressType: string;
  peerAddress: string;
  peerIdentityAddressType: string;
  peerIdentityAddress: string;
  disconnected: boolean;
  smp?: SecurityState;
  setTimeout(callback: () => void, milliseconds: number): () => void;
  disconnect(): void;
}

type Register<T> = (value: T) => void;
export type Receiver = (pdu: Buffer) => void;
export type Sender = (pdu: Buffer, sent?: (() => void) | null, acknowledged?: () => void) => void;
export type ConnectionHook = (connection: HostConnection) => void;
export type KeyRequest = (
  random: Buffer,
  diversifier: number,
  reply: (key: Buffer | null, done: () => void) => void,
) => void;

export interface GattModule {
  GattServerDb: new (
    restoreSubscriptions: Register<ConnectionHook>,
    announceSubscriptions: Register<ConnectionHook>,
    disconnected: Register<ConnectionHook>,
    bonded: Register<ConnectionHook>,
    table: Register<AttributeTable>,
  ) => HostDatabase;
  GattConnection: new (
    connection: HostConnection,
    table: AttributeTable,
    receiver: Register<Receiver>,
    send: Sender,
    bonded: Register<() => void>,
  ) => HostGatt;
}

export interface SmpModule {
  SmpSlaveConnection: new (
    connection: HostConnection,
    receiver: Register<Receiver>,
    send: Sender,
    keyRequest: Register<KeyRequest>,
    identityLearnt: () => void,
    bonded: () => void,
  ) => HostSmp;
}

/** A device that is full drops its oldest bond. */
const MAX_BONDS = 8;

/** A device's bonds, by the central's address, in the shape of ble-host's storage module. */
export class BondStorage {
  readonly #bonds = new Map<string, { keys: object; subscriptions: Map<number, number> }>();

  get bonded(): boolean {
    return this.#bonds.size > 0;
  }

  forget(): void {
    this.#bonds.clear();
  }

  constructAddress(type: string, address: string): string {
    return `${type} ${address}`;
  }

  storeKeys(_own: string, peer: string, ...[mitm, sc, , ltk, rand, ediv]: unknown[]): void {
    const keys = { mitm, sc, localLtk: ltk ? { ltk, rand, ediv } : null };
    this.#bonds.set(peer, { subscriptions: new Map(), ...this.#bonds.get(peer), keys });
    const [oldest = ''] = this.#bonds.keys();
    if (this.#bonds.size > MAX_BONDS) this.#bonds.delete(oldest);
  }

  getKeys(_own: string, peer: string): object | undefined {
    return this.#bonds.get(peer)?.keys;
  }

  storeCccd(_own: string, peer: string, handle: number, value: number): void {
    this.#bonds.get(peer)?.subscriptions.set(handle, value);
  }

  getCccd(_own: string, peer: string, handle: number): number {
    return this.#bonds.get(peer)?.subscriptions.get(handle) ?? 0;
  }

  /** The cache is for GATT clients, which these devices are not. */
  getGattCache(): null {
    return null;
  }
}

/** The build puts ble-host's files beside the built code. There are none when this runs from source. */
function locate(file: string): string {
  const shipped = fileURLToPath(new URL(`ble-host/${file}`, import.meta.url));
  return existsSync(shipped) ? shipped : createRequire(import.meta.url).resolve(`ble-host/lib/${file}`);
}

const compiled = new Map<string, (module: object, require: (id: string) => unknown) => void>();

function instantiate<T>(name: string, replace: (original: NodeJS.Require) => Record<string, unknown>): T {
  const filename = locate(`internal/${name}.js`);
  let run = compiled.get(name);
  if (!run) {
    // Its Security Manager has a constant where a device needs a setting.
    const source = readFileSync(filename, 'utf8').replace(
      'SC_IS_SUPPORTED = true',
      "SC_IS_SUPPORTED = require('settings').hasSecureConnections",
    );
    run = compileFunction(source, ['module', 'require'], { filename }) as () => void;
    compiled.set(name, run);
  }
  const original = createRequire(filename);
  const replacements = replace(original);
  const module = { exports: {} };
  run(module, (id): unknown => replacements[id] ?? original(id));
  return module.exports as T;
}

export function loadGatt(storage: BondStorage): GattModule {
  return instantiate('gatt', (original) => {
    const utils = original('./utils') as { serializeUuid(uuid: string): Buffer };
    // For an include declaration it passes the service where the service's UUID is due, and would throw.
    const serializeUuid = (value: string | { uuid: string }): Buffer =>
      utils.serializeUuid(typeof value === 'object' ? value.uuid : value);
    return { './storage': storage, './utils': { ...utils, serializeUuid } };
  });
}

export function loadSmp(
  storage: BondStorage,
  { passkey, legacy }: { passkey: number; legacy: boolean },
): SmpModule {
  // It has no setting for a fixed passkey, but draws four random bytes for nothing else.
  const fixed = Buffer.alloc(4);
  fixed.writeUInt32LE(passkey);
  const randomBytes = (size: number): Buffer => (size === 4 ? fixed : crypto.randomBytes(size));
  return instantiate('smp', () => ({
    './storage': storage,
    settings: { hasSecureConnections: !legacy },
    crypto: Object.create(crypto, { randomBytes: { value: randomBytes } }) as unknown,
  }));
}
