import { beforeEach, describe } from 'vitest';
import { connectingContract } from './connecting.ts';
import { faultsContract } from './faults.ts';
import { gattContract } from './gatt.ts';
import { createRig } from './rig.ts';
import { scanningContract } from './scanning.ts';

/**
 * What every back end must do. `openOn(simulator, options)` resolves with a radio on that simulator, and
 * closes it when the test ends. `differences` maps part of a title to the reason why this back end cannot
 * pass that test; docs/reference/radios.md tells users of each. `simulate` stands in for `createSimulator`.
 */
export function radioContract(openOn, differences = {}, simulate = undefined) {
  beforeEach(({ task, skip }) => {
    for (const [title, reason] of Object.entries(differences)) skip(task.name.includes(title), reason);
  });
  const rig = createRig(openOn, simulate);
  describe('scanning', () => scanningContract(rig));
  describe('connecting', () => connectingContract(rig));
  describe('GATT', () => gattContract(rig));
  describe('faults', () => faultsContract(rig));
}
