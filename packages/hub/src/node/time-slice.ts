import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 5;

let slice: { endsAt: number; over: Promise<void> } | undefined;

/**
 * Awaited at each step of a loop whose length a tenant or a gateway controls. All such loops share one slice
 * of each turn of the event loop, so that frames are relayed in between.
 */
export async function shareThread(): Promise<void> {
  if (slice && performance.now() > slice.endsAt) await slice.over;
  slice ??= { endsAt: performance.now() + SLICE_MS, over: nextTurn().then(() => (slice = undefined)) };
}
