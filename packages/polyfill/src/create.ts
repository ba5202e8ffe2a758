import { Bluetooth, type Prompts } from './api/bluetooth.ts';
import { Client } from './client/client.ts';
import type { Platform } from './client/platform.ts';
import { readSettings } from './client/settings.ts';
import { INTERNAL } from './idl/interface.ts';
import { automaticChoice } from './model/automatic-choice.ts';
import { chooseDevice } from './model/chooser.ts';
import { isPage } from './model/context.ts';
import { dialectOf } from './model/dialect.ts';
import type { BluetoothOptions, GattwayBluetooth, PairingRequest } from './types.ts';
import { openChooserDialog } from './ui/chooser-dialog.ts';
import { readLook } from './ui/look.ts';
import { askToPair } from './ui/pairing-dialog.ts';
import { askToScan } from './ui/scan-prompt.ts';
import { shieldDialogs } from './ui/shield.ts';

/** Callers in plain JavaScript may pass nothing, or only an address. */
export function checkOptions(options: unknown): void {
  if (Object(options) !== options || options instanceof URL) {
    throw new TypeError("Gattway needs options with the gateway's address and a token: { url, token }.");
  }
}

export function createOn(
  platform: Platform,
  options: BluetoothOptions,
  openDialog = openChooserDialog,
): GattwayBluetooth {
  checkOptions(options);
  if (isPage) shieldDialogs();
  const look = isPage ? readLook(options) : undefined;
  const { pair = look && ((request: PairingRequest) => askToPair(look, request)) } = options;
  const client = new Client(readSettings({ ...options, pair }, platform));
  const prompts: Prompts =
    look && !options.choose
      ? {
          areInteractive: true,
          choose: (request) =>
            chooseDevice(client, request, (actions) => openDialog(look, client.gatewayHost, actions)),
          askToScan: () => askToScan(look, client.gatewayHost, client.session().access?.gateway),
        }
      : {
          areInteractive: false,
          choose: (request) => chooseDevice(client, request, automaticChoice(options)),
        };
  // @types/web-bluetooth says `undefined` wherever the specification, and so the polyfill, says `null`.
  return new Bluetooth(INTERNAL, client, prompts, dialectOf(options.compat)) as unknown as GattwayBluetooth;
}
