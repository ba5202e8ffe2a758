import { GattwayError } from '@gattway/protocol';
import type { HciGroup } from '../host/hci-group.ts';
import type { Advertisement, BondKeeper, DeviceAddress, PairingListener } from '../interface.ts';
import type { KeyRing } from '../key-ring.ts';
import type { BluezBonds } from './bluez-bonds.ts';
import type { Member } from './member.ts';

/** The radios that can use one bond. */
export interface BondRoute {
  allows(member: Member): boolean;
  /** For when none of them can be had. */
  explain(): GattwayError;
}

interface FoundBond extends BondRoute {
  keeper: BondKeeper;
  identity: string;
}

/** Keeps a bonded device to the radios that can use its bond. Through any other, it would be anybody's to connect to. */
export class BondRoutes {
  readonly #keys: KeyRing;
  readonly #group: HciGroup;
  readonly #adapters: BluezBonds[];

  constructor(keys: KeyRing, group: HciGroup, adapters: BluezBonds[]) {
    this.#keys = keys;
    this.#group = group;
    this.#adapters = adapters;
  }

  /** Gives nothing for a device without a bond. Rejects if it has bonds, and none of them is the user's. */
  async find(device: DeviceAddress, user: PairingListener | undefined): Promise<BondRoute | undefined> {
    const { address } = this.#keys.identify(device);
    const bonds = [...this.#inRing(address), ...(await this.#inBluez(address))];
    if (bonds.length === 0 && !this.#adapters.every(({ areKnown }) => areKnown)) {
      await user?.checkUnlisted?.(address);
    }
    let refusal: Error | undefined;
    for (const bond of bonds) {
      try {
        await user?.checkBond(bond.identity, bond.keeper);
        return bond;
      } catch (error) {
        refusal = error as Error;
      }
    }
    if (refusal) throw refusal;
    return undefined;
  }

  /** BlueZ lacks the ring's resolving keys, so what it hears of the ring's devices is resolved here. */
  identify(member: Member, advertisement: Advertisement): Advertisement {
    if (!member.bonds.daemon || this.#group.radios.size === 0) return advertisement;
    return { ...advertisement, ...this.#keys.identify(advertisement) };
  }

  #inRing(identity: string): FoundBond[] {
    const { radios, ownAddresses } = this.#group;
    if (radios.size === 0 || !this.#keys.get(identity)) return [];
    const allows = (member: Member): boolean =>
      [...radios].some(
        (radio) => radio.name === member.name && ownAddresses.choices(radio, identity).length > 0,
      );
    return [{ keeper: 'ring', identity, allows, explain: () => ownAddresses.explain(identity) }];
  }

  async #inBluez(address: string): Promise<FoundBond[]> {
    const bonds: FoundBond[] = [];
    for (const adapter of this.#adapters) {
      const { member } = adapter;
      const identity = await adapter.identify(address);
      if (!identity) continue;
      const message = `The device's bond works only through the radio ${member.name}, which is not available for it.`;
      const explain = (): GattwayError => new GattwayError('ConnectFailed', message);
      bonds.push({ keeper: 'bluez', identity, allows: (other) => other === member, explain });
    }
    return bonds;
  }
}
