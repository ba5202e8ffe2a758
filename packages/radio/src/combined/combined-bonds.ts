import type { HciGroup } from '../host/hci-group.ts';
import type { BondRing, Bonds, Unsubscribe } from '../interface.ts';
import type { BluezBonds } from './bluez-bonds.ts';

/** The bonds of a combined radio: those of the key ring that its HCI radios share, and those of each `bluez` radio. */
export function combinedBonds(group: HciGroup, adapters: BluezBonds[]): Bonds {
  if (adapters.length === 0) return group.bonds;
  const ring = whileUsable(group);
  const bluez = ofAdapters(adapters);
  return {
    list: async () => (await Promise.all([ring.list(), bluez.list()])).flat(),
    remove: async (address) => void (await Promise.all([ring.remove(address), bluez.remove(address)])),
    onRemoval: (listener) => all([ring.onRemoval(listener), bluez.onRemoval(listener)]),
    ring: ring.ring,
    byKeeper: { ring, bluez },
  };
}

/** Beside `bluez` alone, the keys that a store has from another radio count for nothing, until a satellite is added. */
function whileUsable({ bonds, radios }: HciGroup): Bonds {
  const ring = bonds.ring as BondRing;
  const isUsable = (): boolean => radios.size > 0;
  return {
    list: async () => (isUsable() ? bonds.list() : []),
    remove: async (address) => (isUsable() ? bonds.remove(address) : undefined),
    onRemoval: (listener) => bonds.onRemoval(listener),
    ring: { ...ring, byFirstAddress: (address) => (isUsable() ? ring.byFirstAddress(address) : undefined) },
  };
}

function all(stops: Unsubscribe[]): Unsubscribe {
  return () => stops.forEach((stop) => stop());
}

function ofAdapters(adapters: BluezBonds[]): Bonds {
  const [first, second] = adapters as [BluezBonds, BluezBonds?];
  const onRemoval: Bonds['onRemoval'] = (listener) =>
    all(adapters.map(({ changes }) => changes.add(listener)));
  if (!second) return { ...first.member.bonds, onRemoval };
  return {
    list: async () => (await Promise.all(adapters.map((adapter) => adapter.list()))).flat(),
    async remove(address) {
      for (const adapter of adapters) {
        if (await adapter.identify(address)) await adapter.member.bonds.remove(address);
      }
    },
    onRemoval,
  };
}
