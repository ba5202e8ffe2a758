import { setFlagsFromString } from 'node:v8';
import type { Logger } from '@gattway/gateway';
import { startSatellite } from './create-satellite.ts';
import type { SatelliteFlags } from './flags.ts';
import { runUntilSignal } from './lifetime.ts';
import { print, printable } from './output.ts';
import { readSatelliteOptions } from './uplink-options.ts';

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];
const MAX_UNWRITTEN_LOG_BYTES = 64 * 1024;
/** A satellite only moves bytes. The optimising compiler and a growing young heap would cost it memory for nothing. */
const V8_FLAGS = ['--no-opt', '--semi-space-growth-factor=1'];

export async function runSatellite(
  url: string,
  flags: SatelliteFlags & { radio: string; logLevel: string },
): Promise<void> {
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
  await runUntilSignal({}, async (teardown) => {
    const satellite = await startSatellite({
      ...(await readSatelliteOptions(url, flags)),
      radio: flags.radio,
      log: createSmallLogger(flags.logLevel),
      onJoined: () => print(`Joined ${url}`),
    });
    teardown.add(() => satellite.close());
  });
}

/** Writes the lines that a server's logger would, without the megabytes that pino takes. */
function createSmallLogger(least: string): Logger {
  // A log that nobody reads must not stop the satellite.
  process.stderr.on('error', () => {});
  const at = (level: string) => (details: object, msg: string) => {
    if (LEVELS.indexOf(level) < LEVELS.indexOf(least)) return;
    if (process.stderr.writableLength > MAX_UNWRITTEN_LOG_BYTES) return;
    const line = JSON.stringify({ level, time: new Date().toISOString(), ...details, msg });
    process.stderr.write(`${printable(line)}\n`);
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
