// The module gattway/polyfill.
import { installOnPage, type InstallOptions } from './install-on-page.ts';
import { isPage } from './model/context.ts';
import type { GattwayBluetooth } from './types.ts';
import { WITHDRAW } from './withdraw.ts';

export type { InstallOptions };

/** Defines `navigator.bluetooth` and its interfaces. Where it does not, it says why and returns nothing. */
export function install(options: InstallOptions): GattwayBluetooth | undefined {
  // The extension recognises a script tag by itself, but cannot see a module coming.
  if (isPage) dispatchEvent(new Event(WITHDRAW));
  return installOnPage(options);
}
