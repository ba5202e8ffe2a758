import { SerialTask, type Store } from '@gattway/accounts';
import type { Logger, Radio } from '@gattway/gateway';
import { SatelliteRegistry } from '@gattway/satellite/gateway';
import { PinKeeper } from './pins.ts';

/** What the store says about a gateway's radios. A command that changes it asks for a `refresh`. */
export class Site {
  readonly pins: PinKeeper;
  /** None for a radio that cannot have others beside it. */
  readonly satellites: SatelliteRegistry | undefined;
  readonly #store: Store;
  readonly #radio: Radio;
  readonly #log: Logger;
  readonly #loading = new SerialTask(() => this.#load());
  #revision: number | undefined;
  #isFailing = false;
  #isClosed = false;

  constructor(store: Store, radio: Radio, log: Logger) {
    const refresh = (): Promise<void> => this.refresh();
    this.#store = store;
    this.#radio = radio;
    this.#log = log;
    this.pins = new PinKeeper(store, radio, refresh);
    this.satellites = radio.members && new SatelliteRegistry(store, radio.members, refresh, log);
  }

  get hasSatellites(): boolean {
    return this.#radio.members?.list().some(({ isSatellite }) => isSatellite) ?? false;
  }

  /** Resolves when the pins and satellites are as the store has them now. */
  refresh(): Promise<void> {
    return this.#loading.run();
  }

  /** Catches up with the store, if that is at another revision. Nobody waits for it. */
  follow(revision: number): void {
    if (revision === this.#revision) return;
    this.refresh().catch((err: unknown) => {
      if (!this.#isFailing) this.#log.warn({ err }, 'Cannot load the pins and satellites from the store');
      this.#isFailing = true;
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#loading.stop();
    await this.satellites?.close();
  }

  async #load(): Promise<void> {
    if (this.#isClosed) return;
    // The revision is read first, so that a change made meanwhile is found the next time.
    const { latest } = await this.#store.revisions();
    if (latest === this.#revision) return;
    await this.pins.load();
    await this.satellites?.load();
    this.#revision = latest;
    this.#isFailing = false;
  }
}
