import type { Duplex } from 'node:stream';
import type { Logger, Radio } from '@gattway/gateway';
import type { Simulator } from '@gattway/simulator';

const LONGEST_CONNECT_MS = 600_000;

export interface RadioOptions {
  log?: Logger;
  /** How many devices each radio holds at once. */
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
  /** A file to record HCI packets in, as btsnoop. Each further radio gets a file beside it. */
  hciTrace?: string;
}

type Source = string | { openTransport(): Duplex };

/**
 * Opens a radio: `hciN`, `bluez`, `serial:PATH`, `virtual`, `tcp://HOST:PORT`, or a simulator from
 * `gattway/simulator`, which stays the caller's to close. An array of them is opened as one radio, and an empty one
 * leaves only satellites. Rejects, if none opens, with a message that names the fix.
 */
export async function createRadio(
  source: Source | readonly Source[],
  options: RadioOptions = {},
): Promise<Radio> {
  const sources = [source].flat();
  checkSources(sources);
  const { connectTimeoutMs: connect } = options;
  if (connect !== undefined && !(Number.isFinite(connect) && connect >= 1 && connect <= LONGEST_CONNECT_MS)) {
    throw new RangeError(
      `connectTimeoutMs must be a number from 1 to ${LONGEST_CONNECT_MS}, not ${connect}.`,
    );
  }
  const { openRadio } = await import('@gattway/radio');
  const virtual = sources.includes('virtual') ? await createVirtualDevices() : undefined;
  const named = sources.map((each, index) => {
    if (typeof each !== 'string') return { name: `simulator:${index + 1}`, open: () => each.openTransport() };
    return virtual && each === 'virtual' ? { name: each, open: () => virtual.openTransport() } : each;
  });
  try {
    const radio = await openRadio(named, {
      ...options,
      ...(connect && { deadlines: { connect } }),
      // The devices end with the process, and a stored bond would then be one that its device has lost.
      ...(virtual && sources.length === 1 && { keepsBonds: false }),
    });
    if (!virtual) return radio;
    const closeRadio = radio.close.bind(radio);
    return Object.assign(radio, { close: () => closeRadio().finally(() => virtual.close()) });
  } catch (error) {
    await virtual?.close();
    throw error;
  }
}

function checkSources(sources: Source[]): void {
  if (sources.some((each) => typeof each !== 'string' && typeof each?.openTransport !== 'function')) {
    throw new TypeError("createRadio() takes a radio's name, such as 'hci0' or 'virtual', or a simulator.");
  }
  const simulators = sources.filter((each) => typeof each !== 'string');
  if (new Set(simulators).size < simulators.length) {
    throw new TypeError('A simulator is given twice. For a second radio, pass simulator.addController().');
  }
}

async function createVirtualDevices(): Promise<Simulator> {
  const { createSimulator, defaultDevices } = await import('@gattway/simulator');
  return createSimulator({ devices: defaultDevices() });
}
