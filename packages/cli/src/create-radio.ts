import type { Duplex } from 'node:stream';
import type { Logger, Radio } from '@gattway/gateway';

const LONGEST_CONNECT_MS = 600_000;

export interface RadioOptions {
  log?: Logger;
  /** How many devices the radio holds at once. */
  maxLinks?: number;
  /** How long a device may take to connect. Default 30,000. */
  connectTimeoutMs?: number;
  /** The percentage of the air that a connection attempt takes after its first moments. Default 50. */
  connectAirShare?: number;
  /** Scans and connects on the Coded PHY too, for long range. Opening fails if the adapter lacks it. */
  codedPhy?: boolean;
  /** Scans and connects as Bluetooth 4 does, for an adapter whose extended scan is broken. */
  legacyScan?: boolean;
  /** Bonds with every device that pairs, and not only where the device demands it or a user was prompted. */
  alwaysBond?: boolean;
  /** A file to record HCI packets in, as btsnoop. */
  hciTrace?: string;
}

/**
 * Opens a radio: `hciN`, `bluez`, `serial:PATH`, `virtual`, `tcp://HOST:PORT`, or a simulator from
 * `gattway/simulator`, which stays the caller's to close. Rejects with a message that names the fix.
 */
export async function createRadio(
  source: string | { openTransport(): Duplex },
  options: RadioOptions = {},
): Promise<Radio> {
  if (source === 'virtual') return createVirtualRadio(options);
  if (typeof source !== 'string' && typeof source?.openTransport !== 'function') {
    throw new TypeError("createRadio() takes a radio's name, such as 'hci0' or 'virtual', or a simulator.");
  }
  const { connectTimeoutMs: connect } = options;
  if (connect !== undefined && !(Number.isFinite(connect) && connect >= 1 && connect <= LONGEST_CONNECT_MS)) {
    throw new RangeError(
      `connectTimeoutMs must be a number from 1 to ${LONGEST_CONNECT_MS}, not ${connect}.`,
    );
  }
  const { openRadio } = await import('@gattway/radio');
  return openRadio(typeof source === 'string' ? source : () => source.openTransport(), {
    ...options,
    ...(connect && { deadlines: { connect } }),
  });
}

async function createVirtualRadio(options: RadioOptions): Promise<Radio> {
  const { createSimulator, defaultDevices } = await import('@gattway/simulator');
  const simulator = createSimulator({ devices: defaultDevices() });
  try {
    // The devices end with the process, and a stored bond would then be one that its device has lost.
    const virtual = { ...options, keepsBonds: false };
    const radio = await createRadio(simulator, virtual);
    const closeRadio = radio.close.bind(radio);
    return Object.assign(radio, { close: () => closeRadio().finally(() => simulator.close()) });
  } catch (error) {
    await simulator.close();
    throw error;
  }
}
