import type { Radio } from '@gattway/gateway';

/** The names that `createRadio` gives to simulators. No satellite may have one. */
const SIMULATOR = /^(virtual|simulator:\d+)$/;

/** How many of the radios are simulators, if any is. The example pages tell their reader. */
export function simulatedRadios(radio: Radio): 'all' | 'some' | undefined {
  const members = radio.members?.list() ?? [];
  const simulated = members.filter(({ name }) => SIMULATOR.test(name)).length;
  if (simulated === 0) return undefined;
  return simulated === members.length ? 'all' : 'some';
}
