import { radioUnavailable, type UnavailableError } from '../errors.ts';
import type { Bonds } from '../interface.ts';
import { Listeners } from '../listeners.ts';
import type { Settings } from '../options.ts';
import type { BackEnd } from '../recovering-radio.ts';
import { Daemon } from './daemon.ts';
import { BluezDriver } from './driver.ts';
import { addressInPath, addressOf, isBonded, type Device } from './objects.ts';

/** bluetoothd takes a few seconds to drop the link of a device that it removes. */
const REMOVAL_MS = 4000;

/** bluetoothd's adapter of this name, or on its first. */
export function bluezBackEnd(adapter: string | undefined, settings: Settings): BackEnd & { bonds: Bonds } {
  const removals = new Listeners<void>();
  const additions = new Listeners<void>();
  let daemon: Daemon | undefined;
  // Whoever switches the adapter off means to. It is switched on only when it, or bluetoothd, is new.
  let lastOwner: string | undefined;

  const backEnd: BackEnd = {
    async start(audience) {
      const mayPowerOn = (owner: string): boolean => owner !== lastOwner;
      daemon = await Daemon.open(adapter, mayPowerOn, settings).catch((error: UnavailableError) => {
        if (error.state !== 'off') lastOwner = undefined;
        throw error;
      });
      lastOwner = daemon.owner;
      daemon.objects.changes.add(({ event, kind, values }) => {
        if (kind !== 'Device' || event === 'added') return;
        if (event === 'removed' ? isBonded(values) : values.Paired === false) removals.emit();
        else if (values.Paired || values.Bonded) additions.emit();
      });
      return new BluezDriver(daemon, audience);
    },
  };

  /** Asks first, because an adapter that is going loses its devices before it says so. */
  async function bondedDevices(): Promise<[path: string, Device][]> {
    const { objects, adapter } = daemon as Daemon;
    await daemon?.catchUp().catch(() => Promise.reject(radioUnavailable()));
    return objects.under(adapter, 'Device').filter(([, device]) => isBonded(device));
  }

  const bonds: Bonds = {
    list: async () =>
      (await bondedDevices()).map(([, device]) => ({ address: addressOf(device), name: device.Name })),
    async remove(address) {
      const [path] = (await bondedDevices()).find(([, device]) => addressOf(device) === address) ?? [];
      const deadline = REMOVAL_MS + settings.deadlines.command;
      if (path) await daemon?.callWithin(deadline, daemon.adapter, 'Adapter', 'RemoveDevice', 'o', path);
    },
    onRemoval: (listener) => removals.add(listener),
    daemon: {
      identities: async () =>
        new Map(
          (await bondedDevices()).flatMap(([path, device]) =>
            [addressInPath(path), addressOf(device)].map((address) => [address, addressOf(device)] as const),
          ),
        ),
      onAddition: (listener) => additions.add(listener),
    },
  };
  return { ...backEnd, bonds };
}
