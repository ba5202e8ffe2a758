import { createCipheriv, randomBytes } from 'node:crypto';
import { type Address, decodeAddress, encodeAddress } from '../address.ts';
import { pack } from '../bytes.ts';

const Smp = { identityInformation: 0x08, identityAddressInformation: 0x09 } as const;
const RANDOM = 1;

/** A device's resolvable private addresses (Core Vol 6, Part B, 1.3.2.2), which ble-host lacks. */
export class Privacy {
  address: Address;
  readonly #identity: Address;
  /** Most significant byte first. */
  readonly #key = randomBytes(16);

  constructor(identity: Address) {
    this.#identity = identity;
    this.address = this.#draw();
  }

  rotate(): void {
    this.address = this.#draw();
  }

  /** Puts the key and the identity into ble-host's SMP frames, which have zeros and the link's address. */
  amend(pdu: Buffer): Buffer {
    if (pdu[0] === Smp.identityInformation) return pack(pdu[0], Buffer.from(this.#key).reverse());
    return pdu[0] === Smp.identityAddressInformation ? pack(pdu[0], encodeAddress(this.#identity)) : pdu;
  }

  #draw(): Address {
    const random = randomBytes(3);
    random[0] = (random.readUInt8(0) & 0x3f) | 0x40;
    const block = createCipheriv('aes-128-ecb', this.#key, null).update(pack(Buffer.alloc(13), random));
    return decodeAddress(pack(random, block.subarray(13), RANDOM).reverse());
  }
}
