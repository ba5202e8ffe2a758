import { openBluez } from './bluez/radio.ts';
import { UnavailableError } from './errors.ts';
import { hciBackEnd } from './host/hci-back-end.ts';
import type { Radio } from './interface.ts';
import { withDefaults, type RadioOptions } from './options.ts';
import { RecoveringRadio } from './recovering-radio.ts';
import { BLUEZ_SOURCE, resolveSource, type RadioSource } from './sources/source.ts';
import { HciTrace } from './trace/hci-trace.ts';

export type * from './interface.ts';
export type { Deadlines, RadioLog, RadioOptions } from './options.ts';
export type { RadioSource } from './sources/source.ts';

/**
 * Resolves when the controller is ready, or rejects with what is missing and how to mend it.
 * From then on the radio recovers by itself until it is closed.
 */
export async function openRadio(source: RadioSource, options: RadioOptions = {}): Promise<Radio> {
  const settings = withDefaults(options);
  const bluez = typeof source === 'string' && BLUEZ_SOURCE.exec(source);
  if (bluez && options.hciTrace) {
    throw new UnavailableError('On bluez, the kernel speaks HCI. For a trace, run `sudo btmon -w FILE`.');
  }
  if (bluez && (settings.codedPhy || settings.legacyScan)) {
    throw new UnavailableError(
      'On bluez, the kernel chooses how to scan. Leave out --coded-phy and --legacy-scan.',
    );
  }
  if (bluez) return openBluez(bluez[1], settings);
  const h4 = resolveSource(source, settings.log);
  if (options.hciTrace) settings.trace = await HciTrace.open(options.hciTrace, settings.log);
  const backEnd = hciBackEnd(h4, settings);
  return Object.assign(await RecoveringRadio.open(backEnd, settings), { bonds: backEnd.bonds });
}
