import { addressText } from '../hci/codes.ts';
import type { DeviceAddress } from '../interface.ts';
import type { BondKeys } from '../key-ring.ts';
import type { Exchange } from './exchange.ts';
import type { Terms } from './features.ts';
import { Code, Reason, Refusal } from './smp.ts';

export type LinkKey = Pick<BondKeys, 'ltk' | 'rand' | 'ediv'>;

/** A key that pairing has just agreed on needs nothing to name it. */
export function freshKey(ltk: Buffer): LinkKey {
  return { ltk, rand: Buffer.alloc(8), ediv: 0 };
}

/**
 * Takes the keys that the device sends once the link is encrypted (Core Vol 3, Part H, 3.6). Resolves with
 * nothing if they make no bond. `known` is who the device is taken to be so far.
 */
export async function receiveKeys(
  exchange: Exchange,
  terms: Terms,
  agreed: Buffer,
  known: DeviceAddress,
): Promise<BondKeys | undefined> {
  const { keySize, isSecureConnections } = terms;
  let key = isSecureConnections ? freshKey(agreed) : undefined;
  if (terms.sendsLongTermKey) {
    const ltk = (await exchange.receive(Code.longTermKey, 16)).fill(0, keySize);
    const name = await exchange.receive(Code.keyIdentification, 10);
    key = { ltk, ediv: name.readUInt16LE(0), rand: name.subarray(2) };
  }
  const identity = terms.sendsIdentity ? await receiveIdentity(exchange, known) : known;
  if (!terms.bonds || !key) return undefined;
  return { ...identity, ...key, keySize, isSecureConnections, isAuthenticated: terms.method !== undefined };
}

/** A device that was reached at a lasting address keeps that one, whatever it claims. */
async function receiveIdentity(
  exchange: Exchange,
  known: DeviceAddress,
): Promise<DeviceAddress & { irk?: Buffer }> {
  const irk = await exchange.receive(Code.identityKey, 16);
  const claim = await exchange.receive(Code.identityAddress, 7);
  if (!irk.some(Boolean)) return known;
  if (isIdentity(known) || !claim.subarray(1).some(Boolean)) return { ...known, irk };
  const addressType = claim[0] ? 'random' : 'public';
  const claimed = { address: addressText(claim.subarray(1)), addressType } as const;
  if (isIdentity(claimed)) return { ...claimed, irk };
  throw new Refusal(Reason.invalidParameters, 'the device gave a private address as its identity');
}

/** Whether an address is public, or static random. */
function isIdentity({ address, addressType }: DeviceAddress): boolean {
  return addressType === 'public' || parseInt(address.slice(0, 2), 16) >= 0xc0;
}
