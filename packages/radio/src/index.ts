import { openBluez } from './bluez/radio.ts';
import { hciBackEnd } from './host/hci-back-end.ts';
import type { Radio } from './interface.ts';
import { withDefaults, type RadioOptions } from './options.ts';
import { RecoveringRadio } from './recovering-radio.ts';
import { BLUEZ_SOURCE, resolveSource, type RadioSource } from './sources/source.ts';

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
  if (bluez) return openBluez(bluez[1], settings);
  return RecoveringRadio.open(hciBackEnd(resolveSource(source, settings.log), settings), settings);
}
