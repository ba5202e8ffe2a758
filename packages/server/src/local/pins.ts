import {
  deletePin,
  loadPins,
  savePin,
  watchStore,
  type PinRow,
  type Store,
  type StoreWatch,
} from '@gattway/accounts';
import type { Logger, Radio } from '@gattway/gateway';

/** Keeps a radio's pins as the store has them, whichever process changes that. */
export class PinKeeper {
  readonly #store: Store;
  readonly #radio: Radio;
  #stored: PinRow[] = [];
  #watch: StoreWatch | undefined;

  constructor(store: Store, radio: Radio) {
    this.#store = store;
    this.#radio = radio;
  }

  async start(log: Logger): Promise<void> {
    const { members } = this.#radio;
    if (!members) return;
    const load = async (): Promise<void> => {
      this.#stored = await loadPins(this.#store);
      members.setPins(new Map(this.#stored.map(({ address, radio }) => [address, radio])));
    };
    this.#watch = await watchStore(this.#store, load, log);
  }

  async stop(): Promise<void> {
    await this.#watch?.stop();
  }

  /** By the address that each device goes by now. `firstAddress` is the one that it was pinned under, if another. */
  async list(): Promise<(PinRow & { firstAddress?: string })[]> {
    await this.#watch?.refresh();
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
    await this.#watch?.refresh();
    return outcome;
  }

  async delete(address: string, actor: string): Promise<boolean> {
    const wasPinned = await deletePin(this.#store.actingAs(actor), address, this.#addressesOf(address));
    await this.#watch?.refresh();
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
