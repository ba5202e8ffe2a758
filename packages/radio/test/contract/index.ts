import { describe } from 'vitest';
import { connectingContract } from './connecting.ts';
import { faultsContract } from './faults.ts';
import { gattContract } from './gatt.ts';
import { createRig } from './rig.ts';
import { scanningContract } from './scanning.ts';

/**
 * What every back end must do. `openOn(simulator, options)` resolves with a radio on that simulator, and
 * closes it when the test ends.
 */
export function radioContract(openOn) {
  const rig = createRig(openOn);
  describe('scanning', () => scanningContract(rig));
  describe('connecting', () => connectingContract(rig));
  describe('GATT', () => gattContract(rig));
  describe('faults', () => faultsContract(rig));
}
