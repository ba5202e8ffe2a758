import { createECDH, randomBytes, randomInt, timingSafeEqual } from 'node:crypto';
import { addressBytes } from '../hci/codes.ts';
import type { DeviceAddress } from '../interface.ts';
import { c1, f4, f5, g2, mac, reversed, s1 } from './crypto.ts';
import type { Exchange } from './exchange.ts';
import type { Terms } from './features.ts';
import { Code, Reason, Refusal } from './smp.ts';
import type { UserPrompt } from './user-prompt.ts';

const UNCOMPRESSED_POINT = Buffer.of(4);
const SIX_DIGITS = 1_000_000;
const PASSKEY_BITS = 20;

export interface Parties {
  initiator: DeviceAddress;
  responder: DeviceAddress;
  exchange: Exchange;
  user: UserPrompt;
}

type Nonces = [ours: Buffer, theirs: Buffer];

/** Resolves with the key that encrypts the link (Core Vol 3, Part H, 2.3.5). */
export async function agreeOnKey(parties: Parties, terms: Terms): Promise<Buffer> {
  const agree = terms.isSecureConnections ? secureConnections : legacy;
  return (await agree(parties, terms)).fill(0, terms.keySize);
}

async function legacy(parties: Parties, terms: Terms): Promise<Buffer> {
  const key = passkeyBytes(await obtainPasskey(parties, terms));
  const frames = [Buffer.of(Code.request, ...terms.request), Buffer.of(Code.response, ...terms.response)];
  const confirmation = (random: Buffer): Buffer =>
    c1(key, random, frames, withType(parties.initiator), withType(parties.responder));
  const [ours, theirs] = await swapNonces(parties.exchange, confirmation, confirmation);
  return s1(key, theirs, ours);
}

async function secureConnections(parties: Parties, terms: Terms): Promise<Buffer> {
  const { exchange, user } = parties;
  const { ourX, theirX, secret } = await swapPublicKeys(exchange);
  const passkey = await obtainPasskey(parties, terms);
  const round = (z: number, isMutual: boolean): Promise<Nonces> =>
    swapNonces(exchange, isMutual ? (nonce) => f4(ourX, theirX, nonce, z) : undefined, (nonce) =>
      f4(theirX, ourX, nonce, z),
    );
  const bitRound = (bit: number): Promise<Nonces> => round(0x80 | ((passkey >> bit) & 1), true);

  const hasPasskey = terms.method === 'enter' || terms.method === 'display';
  if (hasPasskey) for (let bit = 0; bit < PASSKEY_BITS - 1; bit++) await bitRound(bit);
  const [ours, theirs] = await (hasPasskey ? bitRound(PASSKEY_BITS - 1) : round(0, false));
  if (terms.method === 'compare') await user.compare(g2(ourX, theirX, ours, theirs) % SIX_DIGITS);

  const [us, them, r] = [withType(parties.initiator), withType(parties.responder), passkeyBytes(passkey)];
  const { macKey, longTermKey } = f5(secret, ours, theirs, us, them);
  exchange.send(Code.keyCheck, mac(macKey, ours, theirs, r, terms.request.subarray(0, 3), us, them));
  const check = await exchange.receive(Code.keyCheck, 16);
  if (!timingSafeEqual(check, mac(macKey, theirs, ours, r, terms.response.subarray(0, 3), them, us))) {
    throw new Refusal(Reason.keyCheck, 'the device arrived at another key');
  }
  return longTermKey;
}

async function swapPublicKeys(exchange: Exchange): Promise<Record<'ourX' | 'theirX' | 'secret', Buffer>> {
  const curve = createECDH('prime256v1');
  const ourKey = swapCoordinates(curve.generateKeys().subarray(1));
  exchange.send(Code.publicKey, ourKey);
  const theirKey = await exchange.receive(Code.publicKey, 64);
  const [ourX, theirX] = [ourKey.subarray(0, 32), theirKey.subarray(0, 32)];
  // With the same X, a device could learn the passkey by sending back each confirmation (CVE-2020-26558).
  if (theirX.equals(ourX)) {
    throw new Refusal(Reason.keyCheck, "the device sent back the gateway's own public key");
  }
  try {
    const secret = curve.computeSecret(Buffer.concat([UNCOMPRESSED_POINT, swapCoordinates(theirKey)]));
    return { ourX, theirX, secret: reversed(secret) };
  } catch {
    throw new Refusal(Reason.keyCheck, "the device's public key is invalid");
  }
}

/** The device commits to its nonce before it sees ours. With `confirmOurs`, the gateway commits first. */
async function swapNonces(
  exchange: Exchange,
  confirmOurs: ((nonce: Buffer) => Buffer) | undefined,
  confirmTheirs: (nonce: Buffer) => Buffer,
): Promise<Nonces> {
  const ours = randomBytes(16);
  const ourPromise = confirmOurs?.(ours);
  if (ourPromise) exchange.send(Code.confirm, ourPromise);
  const promised = await exchange.receive(Code.confirm, 16);
  if (ourPromise?.equals(promised)) {
    throw new Refusal(Reason.confirmValue, "the device sent back the gateway's own confirmation");
  }
  exchange.send(Code.random, ours);
  const theirs = await exchange.receive(Code.random, 16);
  if (!timingSafeEqual(promised, confirmTheirs(theirs))) {
    throw new Refusal(Reason.confirmValue, "the device's confirmation was wrong");
  }
  return [ours, theirs];
}

/** Zero for the methods that have none. */
async function obtainPasskey({ user }: Parties, { method }: Terms): Promise<number> {
  if (method === 'enter') return user.enter();
  if (method !== 'display') return 0;
  const passkey = randomInt(SIX_DIGITS);
  user.display(passkey);
  return passkey;
}

function passkeyBytes(passkey: number): Buffer {
  const bytes = Buffer.alloc(16);
  bytes.writeUInt32LE(passkey);
  return bytes;
}

/** Between the byte order of the air and that of node:crypto. */
function swapCoordinates(point: Buffer): Buffer {
  return Buffer.concat([reversed(point.subarray(0, 32)), reversed(point.subarray(32))]);
}

function withType({ address, addressType }: DeviceAddress): Buffer {
  return Buffer.of(...addressBytes(address), addressType === 'random' ? 1 : 0);
}
