import { startSatellite } from './create-satellite.ts';
import type { SatelliteFlags } from './flags.ts';
import { runUntilSignal } from './lifetime.ts';
import { createLogger } from './logger.ts';
import { print } from './output.ts';
import { readSatelliteOptions } from './uplink-options.ts';

export async function runSatellite(
  url: string,
  flags: SatelliteFlags & { radio: string; logLevel: string },
): Promise<void> {
  await runUntilSignal({}, async (teardown) => {
    const satellite = await startSatellite({
      ...(await readSatelliteOptions(url, flags)),
      radio: flags.radio,
      log: createLogger(flags.logLevel),
      onJoined: () => print(`Joined ${url}`),
    });
    teardown.add(() => satellite.close());
  });
}
