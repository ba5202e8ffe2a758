// What Gattway uses of @abandonware/noble's lib/hci-socket. Check it all when the pinned version changes.
import type { EventEmitter } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';

export type AddressType = 'public' | 'random';

export interface HciEvents {
  /** Only `status` is given when the controller refuses the command. */
  leConnComplete: [
    status: number,
    handle: number,
    role: number,
    addressType: AddressType,
    address: string,
    interval: number,
    latency: number,
    supervisionMs: number,
  ];
  leConnUpdateComplete: [
    status: number,
    handle: number,
    interval: number,
    latency: number,
    supervisionMs: number,
  ];
  leAdvertisingReport: [
    status: number,
    type: number,
    address: string,
    addressType: AddressType,
    data: Buffer,
    rssi: number,
  ];
  disconnComplete: [handle: number, reason: number];
  aclDataPkt: [handle: number, cid: number, data: Buffer];
}

/** Each of these writes one command to the socket, at once. */
export interface HciCommands {
  reset(): void;
  setEventMask(): void;
  writeLeHostSupported(): void;
  /** In units of 0.625 ms. */
  setScanParameters(interval: number, window: number): void;
  setScanEnabled(enabled: boolean, filterDuplicates: boolean): void;
  createLeConn(address: string, addressType: AddressType): void;
  cancelConnect(): void;
  startLeEncryption(handle: number, random: Buffer, diversifier: Buffer, key: Buffer): void;
  disconnect(handle: number): void;
}

export interface Hci extends HciCommands, EventEmitter<HciEvents> {
  onSocketData(packet: Buffer): void;
  setAclBuffers(length: number, count: number): void;
  /** Puts the fragments on `_aclQueue` a microtask later, and then calls `flushAcl`. */
  writeAclDataPkt(handle: number, cid: number, data: Buffer): Promise<void>;
  flushAcl(): void;
  _socket: { write(packet: Buffer): void };
  _aclQueue: { packet: Buffer }[];
  _handleBuffers: Record<number, { length: number; data: Buffer } | undefined>;
}

/** The build puts noble's files beside the built code. There are none when this runs from source. */
const shippedPath = fileURLToPath(new URL('noble/hci.js', import.meta.url));
const hciPath = existsSync(shippedPath)
  ? shippedPath
  : createRequire(import.meta.url).resolve('@abandonware/noble/lib/hci-socket/hci.js');
const requireBesideHci = createRequire(hciPath);

/**
 * Evaluates noble's file with a `require` of its own, so that its native socket is never loaded and
 * nothing global is patched. Its console is muted, or malformed packets could flood the terminal.
 */
function loadHci(): new () => Hci {
  const module = { exports: {} };
  const require = (name: string): unknown =>
    name === '@abandonware/bluetooth-hci-socket' ? class {} : requireBesideHci(name);
  const evaluate = compileFunction(readFileSync(hciPath, 'utf8'), ['module', 'require', 'console'], {
    filename: hciPath,
  }) as (...scope: unknown[]) => void;
  evaluate(module, require, { warn() {} });
  return module.exports as new () => Hci;
}

export const Hci = loadHci();
export const STATUS_NAMES = requireBesideHci('./hci-status.json') as string[];
