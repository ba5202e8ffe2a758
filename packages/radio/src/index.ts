import { CombinedRadio } from './combined/combined-radio.ts';
import type { LocalSource } from './combined/create-members.ts';
import type { Radio } from './interface.ts';
import { withDefaults, type RadioOptions } from './options.ts';

export type { LocalSource } from './combined/create-members.ts';
export type * from './interface.ts';
export type { Deadlines, RadioLog, RadioOptions } from './options.ts';
export type { RadioSource } from './sources/source.ts';

/**
 * Opens one radio, several as one, or none for a site that has only satellites. Resolves when each has been tried
 * and any is ready, or rejects with what is missing and how to mend it. From then on each recovers by itself.
 */
export async function openRadio(
  sources: LocalSource | readonly LocalSource[],
  options: RadioOptions = {},
): Promise<Radio> {
  return CombinedRadio.open([sources].flat(), withDefaults(options), options.hciTrace);
}
