// Random device addresses (Core Vol 6, Part B, 1.3.2).
import { createCipheriv, randomBytes } from 'node:crypto';
import type { DeviceAddress } from './interface.ts';

const BLOCK = 16;
/** The random part and the hash are three bytes each. */
const HALF = 3;

/** A private address, in the form in which it is tried against key after key. */
export interface AddressParts {
  /** The random part, padded to a block. */
  block: Buffer;
  hash: number;
}

/** Whether a private address was made with one device's key. */
export type AddressTest = (parts: AddressParts) => boolean;

export function isSameAddress(a: DeviceAddress, b: DeviceAddress): boolean {
  return a.address === b.address && a.addressType === b.addressType;
}

export function isResolvable({ address, addressType }: DeviceAddress): boolean {
  return addressType === 'random' && parseInt(address.slice(0, 1), 16) >> 2 === 1;
}

export function partsOf(address: string): AddressParts {
  const bytes = Buffer.from(address.replaceAll(':', ''), 'hex');
  const block = Buffer.alloc(BLOCK);
  bytes.copy(block, BLOCK - HALF, 0, HALF);
  return { block, hash: bytes.readUIntBE(HALF, HALF) };
}

/** Each test costs one AES block: the function `ah` of Core Vol 3, Part H, 2.2.2. `irk` is little-endian. */
export function addressTest(irk: Buffer): AddressTest {
  const cipher = createCipheriv('aes-128-ecb', Buffer.from(irk).reverse(), null).setAutoPadding(false);
  return ({ block, hash }) => cipher.update(block).readUIntBE(BLOCK - HALF, HALF) === hash;
}

/** A new static random address. */
export function staticAddress(): string {
  const bytes = randomBytes(6);
  bytes[0] = bytes.readUInt8(0) | 0xc0;
  return bytes.toString('hex').replace(/..(?!$)/g, '$&:');
}
