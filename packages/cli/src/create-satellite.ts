import type { Duplex } from 'node:stream';
import type * as satellite from '@gattway/satellite';

export interface SatelliteOptions extends Omit<satellite.SatelliteOptions, 'radio'> {
  /** `hciN`, `hci:ADDRESS`, `serial:PATH`, `tcp://HOST:PORT`, `virtual`, or a simulator. By default `hci0`. */
  radio?: string | { openTransport(): Duplex };
}

/** Gives a gateway the radio of this machine. Resolves when the controller works, and then joins by itself. */
export async function startSatellite({
  radio = 'hci0',
  ...options
}: SatelliteOptions): Promise<satellite.Satellite> {
  if (radio === 'virtual') return startVirtualSatellite(options);
  if (typeof radio !== 'string' && typeof radio?.openTransport !== 'function') {
    throw new TypeError("radio: Expected a radio's name, such as 'hci0' or 'virtual', or a simulator.");
  }
  const { startSatellite: start } = await import('@gattway/satellite');
  return start({ ...options, radio: typeof radio === 'string' ? radio : () => radio.openTransport() });
}

async function startVirtualSatellite(options: SatelliteOptions): Promise<satellite.Satellite> {
  const { createSimulator, defaultDevices } = await import('@gattway/simulator');
  const simulator = createSimulator({ devices: defaultDevices() });
  try {
    const started = await startSatellite({ ...options, radio: simulator });
    const close = started.close.bind(started);
    return Object.assign(started, { close: () => close().finally(() => simulator.close()) });
  } catch (error) {
    await simulator.close();
    throw error;
  }
}
