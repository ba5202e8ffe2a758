import { describe } from 'vitest';
import { requireEngine } from '../support/require-engine.ts';
import { testMainPath } from './main-path.ts';
import { useRig } from './rig.ts';

/** The same tests for each browser, in one launch of it. */
export function testExtension(engine) {
  if (!requireEngine(engine)) return;
  const rig = useRig(engine);

  describe('the main path', () => testMainPath(rig));
}
