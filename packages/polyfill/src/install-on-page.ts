import { BluetoothUUID } from './api/bluetooth-uuid.ts';
import { defineBluetooth, expose } from './define.ts';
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

export function installOnPage(options: InstallOptions): GattwayBluetooth | undefined {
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
  const define = (): GattwayBluetooth => {
    exchangePolicy();
    defineBluetooth(() => bluetooth);
    return bluetooth;
  };
  if (!present || mode === 'always') return define();
  preferNative(present, bluetooth, define);
  return present;
}
