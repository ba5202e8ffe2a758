import { watchStore, type Store } from '@gattway/accounts';
import type { Logger, Radio } from '@gattway/gateway';
import { SatelliteRegistry } from '@gattway/satellite/gateway';
import { PinKeeper } from './pins.ts';

/** What the store says about a gateway's radios. */
export interface Site {
  pins: PinKeeper;
  /** None for a radio that cannot have others beside it. */
  satellites: SatelliteRegistry | undefined;
  /** Resolves when both are as the store has them now. */
  refresh(this: void): Promise<void>;
  close(): Promise<void>;
}

export async function openSite(store: Store, radio: Radio, log: Logger): Promise<Site> {
  const refresh = async (): Promise<void> => watch?.refresh();
  const pins = new PinKeeper(store, radio, refresh);
  const satellites = radio.members && new SatelliteRegistry(store, radio.members, refresh, log);
  const load = async (): Promise<void> => {
    await pins.load();
    await satellites?.load();
  };
  const watch = satellites && (await watchStore(store, load, log));
  return {
    pins,
    satellites,
    refresh,
    async close() {
      await watch?.stop();
      await satellites?.close();
    },
  };
}
