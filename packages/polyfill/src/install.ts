import { BluetoothUUID } from './api/bluetooth-uuid.ts';
import { INTERFACES } from './api/interfaces.ts';
import { preferNative } from './auto-mode.ts';
import { webPlatform } from './client/platform.ts';
import { checkOptions, createOn } from './create.ts';
import { isPage } from './model/context.ts';
import { exchangePolicy } from './model/frame-policy.ts';
import type { BluetoothOptions, GattwayBluetooth } from './types.ts';
import { explainInsecurePage } from './ui/insecure-notice.ts';
import { readLook } from './ui/look.ts';
import { shieldDialogs } from './ui/shield.ts';

export interface InstallOptions extends BluetoothOptions {
  /**
   * What becomes of a native `navigator.bluetooth`. `fallback`, the default, leaves it alone; `auto` replaces it
   * if it has no adapter; `always` replaces it.
   */
  mode?: 'fallback' | 'auto' | 'always';
  /** Installs on plain http pages too. */
  allowInsecure?: boolean;
}

/** Defines `navigator.bluetooth` and its interfaces. Where it does not, it says why and returns nothing. */
export function install(options: InstallOptions): GattwayBluetooth | undefined {
  checkOptions(options);
  const { mode = 'fallback', allowInsecure } = options;
  if (!isPage) throw new TypeError('install() needs a page. Elsewhere, use createBluetooth().');
  if (!['fallback', 'auto', 'always'].includes(mode))
    throw new TypeError("Gattway's mode must be 'fallback', 'auto' or 'always'.");

  const present = navigator.bluetooth as unknown as GattwayBluetooth | undefined;
  if (present?.gattway) {
    console.warn('Gattway is already installed on this page, and keeps its first settings.');
    return present;
  }
  if (present && mode === 'fallback') {
    console.info(
      'Gattway left this browser\'s own Web Bluetooth in place. Set data-mode="always" to replace it, or "auto" to do so where it has no adapter.',
    );
    return undefined;
  }
  if (!isSecureContext && !allowInsecure) {
    if (!(BluetoothUUID.name in window)) expose(BluetoothUUID);
    console.warn(
      'Gattway was not installed, because this page is not secure. Use https, or set data-allow-insecure.',
    );
    shieldDialogs();
    explainInsecurePage(readLook(options));
    return undefined;
  }

  const bluetooth = createOn(webPlatform, options);
  if (!present || mode === 'always') return define(bluetooth);
  preferNative(present, bluetooth, () => define(bluetooth));
  return present;
}

function define(bluetooth: GattwayBluetooth): GattwayBluetooth {
  exchangePolicy();
  INTERFACES.forEach(expose);
  const members = {
    get bluetooth(): GattwayBluetooth {
      if (!(this instanceof Navigator)) throw new TypeError('Illegal invocation');
      return bluetooth;
    },
  };
  // Another polyfill may have put its own on the instance, where it would hide the prototype's.
  Reflect.deleteProperty(navigator, 'bluetooth');
  Object.defineProperties(Navigator.prototype, Object.getOwnPropertyDescriptors(members));
  return bluetooth;
}

function expose(value: { name: string }): void {
  // This fails, and does not throw, where the page has declared the name for itself.
  Reflect.defineProperty(window, value.name, { value, writable: true, configurable: true });
}
