import { it } from 'vitest';
import { ENGINES } from './browsers.ts';

/** Whether the engine is installed. If not, a test says so: it fails in CI, and is skipped elsewhere. */
export function requireEngine(engine) {
  const missing = ENGINES[engine].missing();
  if (!missing) return true;
  it(`${engine} is installed`, ({ skip }) => {
    if (process.env.CI === 'true') throw new Error(`${missing}.`);
    console.warn(`Skipping the tests in ${engine}: ${missing}.`);
    skip(missing);
  });
  return false;
}
