// A device finds its side of a bond by the central's address, so each device is called under the address that it knows.
import { WrongOwnAddress } from '../errors.ts';
import type { DeviceAddress } from '../interface.ts';
import type { BondKeys, KeyRing } from '../key-ring.ts';
import { isSameAddress } from '../private-address.ts';

const ADVICE =
  'If that adapter is gone for good, the operator must remove the bond with `gattway bond delete`.';

export interface Caller {
  readonly name: string;
  readonly isSatellite: boolean;
  /** The latest, even if it is lost. */
  controller?: { readonly ownAddress: DeviceAddress; canPresent(own: DeviceAddress): boolean };
}

/** Which address each of the radios that share a key ring calls a device under. */
export class OwnAddresses {
  readonly #keys: KeyRing;
  readonly #radios: ReadonlySet<Caller>;
  /** For a bond that does not record its central: the addresses under which its device has lacked the key. */
  readonly #refused = new WeakMap<BondKeys, Set<string>>();

  constructor(keys: KeyRing, radios: ReadonlySet<Caller>) {
    this.#keys = keys;
    this.#radios = radios;
  }

  /** In the order to try them. There are none if the radio cannot use the device's bond. */
  choices(radio: Caller, identityAddress: string): DeviceAddress[] {
    const bond = this.#keys.get(identityAddress);
    const usual = usualAddresses([radio]);
    const canPresent = (own: DeviceAddress): boolean =>
      radio.controller?.canPresent(own) ?? own.addressType === 'random';
    if (!bond) {
      const mayRoam = radio.isSatellite || this.#radios.size > 1;
      return distinct(mayRoam ? [this.#siteAddress, ...usual] : usual).filter(canPresent);
    }
    const isRefused = ({ address }: DeviceAddress): number =>
      Number(this.#refused.get(bond)?.has(address) ?? 0);
    return this.#centralsOf(bond)
      .filter(canPresent)
      .sort((a, b) => isRefused(a) - isRefused(b));
  }

  /** Notes that a device lacked its key under `own`. Gives an error unless that shows the key to be lost. */
  doubtLoss(bond: BondKeys, own: DeviceAddress): WrongOwnAddress | undefined {
    const refused = (this.#refused.get(bond) ?? new Set<string>()).add(own.address);
    this.#refused.set(bond, refused);
    const untried = this.#centralsOf(bond).filter(({ address }) => !refused.has(address));
    const locals = this.#localRadios;
    const areAllKnown = bond.central ?? (locals.length > 0 && locals.every(({ controller }) => controller));
    if (untried.length === 0 && areAllKnown) return void this.#refused.delete(bond);
    return new WrongOwnAddress(
      `The device does not know the gateway by the address ${own.address}. Its bond may have been made through ` +
        `${this.#describe(untried)}. ${ADVICE}`,
    );
  }

  /** For a device that none of the radios at hand has `choices` for. */
  explain(identityAddress: string): WrongOwnAddress {
    const bond = this.#keys.get(identityAddress);
    const centrals = bond ? this.#centralsOf(bond) : [];
    if (centrals.some(({ addressType }) => addressType === 'random')) {
      return new WrongOwnAddress("No radio that is available can take the address of the device's bond.");
    }
    return new WrongOwnAddress(
      `The device's bond works only through ${this.#describe(centrals)}, which is not available for it. ${ADVICE}`,
    );
  }

  get #siteAddress(): DeviceAddress {
    return { address: this.#keys.ownAddress, addressType: 'random' };
  }

  get #localRadios(): Caller[] {
    return [...this.#radios].filter(({ isSatellite }) => !isSatellite);
  }

  /** A bond that does not say is from before satellites, when every adapter used its usual address. */
  #centralsOf({ central }: BondKeys): DeviceAddress[] {
    if (central) return [central];
    const locals = this.#localRadios;
    return distinct(
      locals.length > 0 ? usualAddresses(locals) : [...usualAddresses([...this.#radios]), this.#siteAddress],
    );
  }

  #describe(centrals: DeviceAddress[]): string {
    const names = centrals.map(({ address }) => {
      const radio = [...this.#radios].find(({ controller }) => controller?.ownAddress.address === address);
      return radio ? `the radio ${radio.name} (${address})` : `the adapter ${address}`;
    });
    return names.join(' or ') || 'another adapter';
  }
}

function usualAddresses(radios: Caller[]): DeviceAddress[] {
  return radios.flatMap(({ controller }) => controller?.ownAddress ?? []);
}

function distinct(addresses: DeviceAddress[]): DeviceAddress[] {
  return addresses.filter((each, at) => addresses.findIndex((other) => isSameAddress(each, other)) === at);
}
