import { HciRadio } from './host/hci-radio.ts';
import type { Radio } from './interface.ts';
import { withDefaults, type RadioOptions } from './options.ts';
import { resolveSource, type RadioSource } from './sources/source.ts';

export type * from './interface.ts';
export type { Deadlines, RadioLog, RadioOptions } from './options.ts';
export type { RadioSource } from './sources/source.ts';

/**
 * Resolves when the controller is ready, or rejects with what is missing and how to mend it.
 * From then on the radio recovers by itself until it is closed.
 */
export async function openRadio(source: RadioSource, options: RadioOptions = {}): Promise<Radio> {
  const settings = withDefaults(options);
  return HciRadio.open(resolveSource(source, settings.log), settings);
}
