// The functions of pairing (Core Vol 3, Part H, 2.2). Values are little-endian, as on the air.
import { createCipheriv } from 'node:crypto';

const BLOCK = 16;
const SALT = Buffer.from('6c888391aaf5a53860370bdb5a6083be', 'hex').reverse();
const KEY_ID = Buffer.from('btle').reverse();
const KEY_BITS = Buffer.of(0, 1);

export function reversed(bytes: Buffer): Buffer {
  return Buffer.from(bytes).reverse();
}

/** `frames` are the Pairing Request and its response. Each address has its type as a seventh byte. */
export function c1(
  key: Buffer,
  random: Buffer,
  frames: Buffer[],
  initiator: Buffer,
  responder: Buffer,
): Buffer {
  const p1 = Buffer.concat([initiator.subarray(6), responder.subarray(6), ...frames]);
  const p2 = Buffer.concat([responder.subarray(0, 6), initiator.subarray(0, 6)], BLOCK);
  return e(key, xor(e(key, xor(random, p1)), p2));
}

export function s1(key: Buffer, responderRandom: Buffer, initiatorRandom: Buffer): Buffer {
  return e(key, Buffer.concat([initiatorRandom.subarray(0, 8), responderRandom.subarray(0, 8)]));
}

export function f4(u: Buffer, v: Buffer, nonce: Buffer, z: number): Buffer {
  return mac(nonce, u, v, Buffer.of(z));
}

export function g2(u: Buffer, v: Buffer, initiatorNonce: Buffer, responderNonce: Buffer): number {
  return mac(initiatorNonce, u, v, responderNonce).readUInt32LE(0);
}

/** `context` is both nonces and then both addresses, the initiator's first. */
export function f5(sharedSecret: Buffer, ...context: Buffer[]): { macKey: Buffer; longTermKey: Buffer } {
  const key = mac(SALT, sharedSecret);
  const derive = (counter: number): Buffer => mac(key, Buffer.of(counter), KEY_ID, ...context, KEY_BITS);
  return { macKey: derive(0), longTermKey: derive(1) };
}

/** With six parts, this is f6. */
export function mac(key: Buffer, ...parts: Buffer[]): Buffer {
  return aesCmac(reversed(key), Buffer.concat(parts.map(reversed))).reverse();
}

function e(key: Buffer, block: Buffer): Buffer {
  return createCipheriv('aes-128-ecb', reversed(key), null).update(reversed(block)).reverse();
}

function xor(a: Buffer, b: Buffer): Buffer {
  return Buffer.from(a.map((byte, index) => byte ^ b.readUInt8(index)));
}

/** RFC 4493, which node:crypto does not offer. */
function aesCmac(key: Buffer, message: Buffer): Buffer {
  const lastBlockOfCbc = (blocks: Buffer): Buffer => {
    const cipher = createCipheriv('aes-128-cbc', key, Buffer.alloc(BLOCK)).setAutoPadding(false);
    return cipher.update(blocks).subarray(-BLOCK);
  };
  const blocks = Buffer.alloc(Math.max(1, Math.ceil(message.length / BLOCK)) * BLOCK);
  message.copy(blocks);
  let subkey = doubled(lastBlockOfCbc(Buffer.alloc(BLOCK)));
  if (message.length < blocks.length) {
    blocks[message.length] = 0x80;
    subkey = doubled(subkey);
  }
  const last = blocks.subarray(-BLOCK);
  subkey.forEach((byte, index) => (last[index] = last.readUInt8(index) ^ byte));
  return lastBlockOfCbc(blocks);
}

/** Multiplies by two in GF(2^128). */
function doubled(block: Uint8Array): Uint8Array {
  const overflow = (block[0] ?? 0) & 0x80 ? 0x87 : 0;
  return block.map(
    (byte, index) => (byte << 1) ^ (index < BLOCK - 1 ? (block[index + 1] ?? 0) >> 7 : overflow),
  );
}
