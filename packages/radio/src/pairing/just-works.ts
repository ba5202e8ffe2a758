import { createECDH, randomBytes } from 'node:crypto';
import { addressBytes } from '../hci/codes.ts';
import type { DeviceAddress } from '../interface.ts';
import { pairingCrypto } from '../noble/internals.ts';
import { f4, f5, mac, reversed } from './secure-crypto.ts';

export const Code = {
  request: 0x01,
  response: 0x02,
  confirm: 0x03,
  random: 0x04,
  failed: 0x05,
  securityRequest: 0x0b,
  publicKey: 0x0c,
  keyCheck: 0x0d,
} as const;

export const Reason = {
  authentication: 0x03,
  confirmValue: 0x04,
  notSupported: 0x05,
  keySize: 0x06,
  invalidParameters: 0x0a,
  keyCheck: 0x0b,
} as const;

const KeySize = { min: 7, max: 16 };
const NO_INPUT_NO_OUTPUT = 3;
const SECURE_CONNECTIONS = 0x08;
/** No out-of-band data, no bonding, and no keys to hand out. */
const FEATURES = Buffer.of(NO_INPUT_NO_OUTPUT, 0, SECURE_CONNECTIONS, KeySize.max, 0, 0);
const ZERO = Buffer.alloc(16);
const UNCOMPRESSED_POINT = Buffer.of(4);

/** This side gives up, and tells the device `reason`. */
export class Refusal extends Error {
  readonly reason: number;

  constructor(reason: number, cause: string) {
    super(cause);
    this.reason = reason;
  }
}

export interface Parties {
  initiator: DeviceAddress;
  responder: DeviceAddress;
  send: (code: number, body: Buffer) => void;
}

/** Yields to wait for the device's next frame. */
export type Steps = Generator<void, Buffer, Buffer>;

/** Agrees on a key without a user, by Secure Connections if the device has them (Core Vol 3, Part H, 2.3). */
export function* justWorks(parties: Parties): Steps {
  parties.send(Code.request, FEATURES);
  const features = yield* receive(Code.response, FEATURES.length);
  const keySize = Math.min(features.readUInt8(3), KeySize.max);
  if (keySize < KeySize.min) throw new Refusal(Reason.keySize, "the device's key is too short");
  const agree = features.readUInt8(2) & SECURE_CONNECTIONS ? secureConnections : legacy;
  return (yield* agree(parties, features)).fill(0, keySize);
}

function* legacy({ initiator, responder, send }: Parties, features: Buffer): Steps {
  const frames = [Buffer.of(Code.response, ...features), Buffer.of(Code.request, ...FEATURES)] as const;
  const confirmation = (random: Buffer): Buffer =>
    pairingCrypto.c1(ZERO, random, ...frames, ...typeAndAddress(initiator), ...typeAndAddress(responder));
  const ours = randomBytes(16);
  send(Code.confirm, confirmation(ours));
  const promised = yield* receive(Code.confirm, 16);
  send(Code.random, ours);
  const theirs = yield* receive(Code.random, 16);
  checkConfirmation(promised, confirmation(theirs));
  return pairingCrypto.s1(ZERO, theirs, ours);
}

function* secureConnections({ initiator, responder, send }: Parties, features: Buffer): Steps {
  const curve = createECDH('prime256v1');
  const ourKey = swapCoordinates(curve.generateKeys().subarray(1));
  send(Code.publicKey, ourKey);
  const theirKey = yield* receive(Code.publicKey, 64);
  if (theirKey.subarray(0, 32).equals(ourKey.subarray(0, 32))) {
    throw new Refusal(Reason.keyCheck, "the device sent back the gateway's own public key");
  }
  let secret: Buffer;
  try {
    secret = reversed(curve.computeSecret(Buffer.concat([UNCOMPRESSED_POINT, swapCoordinates(theirKey)])));
  } catch {
    throw new Refusal(Reason.keyCheck, "the device's public key is invalid");
  }

  const promised = yield* receive(Code.confirm, 16);
  const ours = randomBytes(16);
  send(Code.random, ours);
  const theirs = yield* receive(Code.random, 16);
  checkConfirmation(promised, f4(theirKey.subarray(0, 32), ourKey.subarray(0, 32), theirs));

  const [us, them] = [typeAndAddress(initiator), typeAndAddress(responder)];
  const { macKey, longTermKey } = f5(secret, ours, theirs, ...us, ...them);
  send(Code.keyCheck, mac(macKey, ours, theirs, ZERO, FEATURES.subarray(0, 3), ...us, ...them));
  const check = yield* receive(Code.keyCheck, 16);
  if (!check.equals(mac(macKey, theirs, ours, ZERO, features.subarray(0, 3), ...them, ...us))) {
    throw new Refusal(Reason.keyCheck, 'the device arrived at another key');
  }
  return longTermKey;
}

/** As on Linux, a message out of turn is dropped, and so is padding. */
function* receive(code: number, length: number): Steps {
  let frame = yield;
  while (frame[0] !== code) frame = yield;
  if (frame.length > length) return frame.subarray(1, 1 + length);
  throw new Refusal(Reason.invalidParameters, 'the device sent a malformed message');
}

function checkConfirmation(promised: Buffer, actual: Buffer): void {
  if (!promised.equals(actual)) throw new Refusal(Reason.confirmValue, "the device's confirmation was wrong");
}

/** Between the byte order of the air and that of node:crypto. */
function swapCoordinates(point: Buffer): Buffer {
  return Buffer.concat([reversed(point.subarray(0, 32)), reversed(point.subarray(32))]);
}

function typeAndAddress({ address, addressType }: DeviceAddress): [Buffer, Buffer] {
  return [Buffer.of(addressType === 'random' ? 1 : 0), addressBytes(address)];
}
