import { after } from './client/timers.ts';
import type { GattwayBluetooth } from './types.ts';

/** A browser that takes longer to find its adapter counts as having none. Chrome's gestures last 5 s. */
const PATIENCE_MS = 3000;

const METHODS = [
  'getAvailability',
  'getDevices',
  'requestDevice',
  'requestLEScan',
  'addEventListener',
  'removeEventListener',
] as const;

type Methods = Record<(typeof METHODS)[number], (...args: unknown[]) => unknown>;

/**
 * Keeps the browser's own Bluetooth if it has an adapter, and else calls `replace`. Asking needs no gesture.
 * Calls on the native object wait for the answer, and then go to whichever was chosen.
 */
export function preferNative(native: Bluetooth, polyfill: GattwayBluetooth, replace: () => void): void {
  const hasAdapter = new Promise<boolean>((resolve) => {
    after(PATIENCE_MS, () => resolve(false));
    // An implementation that cannot be asked is trusted.
    resolve(native.getAvailability?.() ?? true);
  }).catch(() => false);

  const before = Object.getOwnPropertyDescriptors(native);
  const standIns: Record<string, unknown> = { gattway: polyfill.gattway };
  const chosen: Promise<unknown> = hasAdapter.then((isKept) => {
    if (!isKept) {
      replace();
      return polyfill;
    }
    for (const name in standIns) Reflect.deleteProperty(native, name);
    return Object.defineProperties(native, before);
  });
  for (const name of METHODS.filter((each) => each in native)) {
    standIns[name] = async (...args: unknown[]) => ((await chosen) as Methods)[name](...args);
  }
  Object.assign(native, standIns);
}
