import { createHook } from 'node:async_hooks';
import { onTestFinished } from 'vitest';

/** Tracks the timers that the product's source starts, referenced or not. Returns where the live ones began. */
export function watchTimers() {
  const live = new Map();
  const hook = createHook({
    init(id, type) {
      const place = type === 'Timeout' && /packages\/(?!simulator)\w+\/src\/[\w/.-]+/.exec(new Error().stack);
      if (place) live.set(id, place[0]);
    },
    destroy: (id) => live.delete(id),
  }).enable();
  onTestFinished(() => void hook.disable());
  return () => [...live.values()].sort();
}
