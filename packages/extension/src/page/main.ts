// Runs in the page's own world, before its first script.
import type { GattwayBluetooth } from '@gattway/polyfill';
import { announce, REPLACE, STARTED, WITHDRAW } from '../installing.ts';
import { createPageBluetooth } from './create.ts';
import { installBluetooth } from './install.ts';

let uninstall: (() => void) | undefined;

function install(): void {
  // The page has its own Gattway by now, if a test's driver put it there or the extension has only just been loaded.
  if (uninstall || (navigator.bluetooth as GattwayBluetooth | undefined)?.gattway) return;
  uninstall = installBluetooth(createPageBluetooth);
}

function withdraw(): void {
  removeEventListener(REPLACE, install);
  uninstall?.();
}

if (isSecureContext) {
  // A frame's first document can inherit the window of its about:blank, with a copy of this script that is bound to that.
  announce(WITHDRAW);
  addEventListener(WITHDRAW, withdraw, { once: true });
  addEventListener(REPLACE, install, { once: true });
  if (!('bluetooth' in navigator)) install();
  announce(STARTED);
}
