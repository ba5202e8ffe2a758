import { GattwayError } from '@gattway/protocol';
import type { Bonds } from '../interface.ts';
import type { Settings } from '../options.ts';
import { KeyWriter } from './key-writer.ts';
import type { Scheduler } from './scheduler.ts';

/** The bonds of the noble back end. `schedulers` gives those of the radios that share them. */
export function hostBonds(settings: Settings, schedulers: () => Scheduler[]): Bonds {
  const { keys } = settings;
  let writer: KeyWriter | undefined;
  return {
    list: async () =>
      keys.all.map(({ address, firstAddress, name }) => ({
        address,
        name,
        ...(firstAddress && { firstAddress }),
      })),
    async remove(address) {
      const ending = Promise.all(schedulers().map((scheduler) => scheduler.disconnect(address)));
      keys.remove(address);
      const [isStored] = await Promise.all([writer?.flush() ?? true, ending]);
      if (isStored) return;
      throw new GattwayError(
        'InternalError',
        'The bond is removed, but returns if the gateway restarts before it can write to its store.',
      );
    },
    onRemoval: (listener) => keys.changes.add((address) => void (keys.get(address) ?? listener())),
    ring: {
      async keepIn(store) {
        if (!settings.keepsBonds) return async () => {};
        const opened = (writer = await KeyWriter.open(store, settings));
        await Promise.all(schedulers().map((scheduler) => scheduler.adoptOwnAddress()));
        return () => {
          if (writer === opened) writer = undefined;
          return opened.close();
        };
      },
      owners: () => new Map(keys.all.flatMap(({ address, owner }) => (owner ? [[address, owner]] : []))),
      describe(address, details) {
        const bond = keys.get(address);
        if (bond) keys.put({ ...bond, ...details });
      },
      byFirstAddress: (address) => keys.byFirstAddress(address),
      onChange: (listener) => keys.changes.add(listener),
    },
  };
}
