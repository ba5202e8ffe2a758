import { deletePin, loadPins, savePin, type PinRow, type Store } from '@gattway/accounts';
import type { Radio } from '@gattway/gateway';

/** Keeps a radio's pins as the store has them, whichever process changes that. */
export class PinKeeper {
  readonly #store: Store;
  readonly #radio: Radio;
  readonly #refresh: () => Promise<void>;
  #stored: PinRow[] = [];

  /** `refresh` has `load` called if the store has changed. */
  constructor(store: Store, radio: Radio, refresh: () => Promise<void>) {
    this.#store = store;
    this.#radio = radio;
    this.#refresh = refresh;
  }

  async load(): Promise<void> {
    this.#stored = await loadPins(this.#store);
    this.#radio.members?.setPins(new Map(this.#stored.map(({ address, radio }) => [address, radio])));
  }

  /** By the address that each device goes by now. `firstAddress` is the one that it was pinned under, if another. */
  async list(): Promise<(PinRow & { firstAddress?: string })[]> {
    await this.#refresh();
    return this.#stored.map((pin) => {
      const address = this.#identityOf(pin.address);
      return address === pin.address ? pin : { ...pin, address, firstAddress: pin.address };
    });
  }

  /** The pin holds by the time this resolves. */
  async set(pin: PinRow, actor: string): ReturnType<typeof savePin> {
    const local = (this.#radio.members?.list() ?? []).filter(({ isSatellite }) => !isSatellite);
    const names = local.map(({ name }) => name);
    const outcome = await savePin(this.#store.actingAs(actor), pin, this.#addressesOf(pin.address), names);
    await this.#refresh();
    return outcome;
  }

  async delete(address: string, actor: string): Promise<boolean> {
    const wasPinned = await deletePin(this.#store.actingAs(actor), address, this.#addressesOf(address));
    await this.#refresh();
    return wasPinned;
  }

  #identityOf(address: string): string {
    return this.#radio.bonds?.ring?.byFirstAddress(address)?.address ?? address;
  }

  /** A device may have been pinned under its private address, before it bonded. */
  #addressesOf(address: string): string[] {
    const identity = this.#identityOf(address);
    const stored = this.#stored.map((pin) => pin.address);
    return [address, ...stored.filter((each) => this.#identityOf(each) === identity)];
  }
}
