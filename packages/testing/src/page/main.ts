// Runs in each document before the page's own scripts, with a copy of the polyfill that is its alone.
import type { BluetoothOptions } from '@gattway/polyfill';
import { install } from '@gattway/polyfill/install';
import { webPlatform } from '@gattway/polyfill/platform';
import type { Call, PageSettings } from '../calls.ts';
import { RelayedSocket } from './relayed-socket.ts';

/** `attach` wraps this script in a function that takes them. */
declare const SETTINGS: PageSettings;

const RANK = Symbol.for('gattway.testing.rank');
const { binding, rank, choice, options } = SETTINGS;

const call = (async (...args: unknown[]) =>
  (Reflect.get(window, binding) as (...args: unknown[]) => unknown)(...args)) as Call;

const CHOOSE: Record<PageSettings['choice'], BluetoothOptions['choose']> = {
  first: ([first]) => first,
  test: (candidates) => call('choose', candidates),
  dialog: undefined,
};

call('begin').catch(() => undefined);
// Playwright runs a context's scripts and a page's in no fixed order.
if (rank > Number(Reflect.get(window, RANK) ?? 0)) {
  Reflect.set(window, RANK, rank);
  Reflect.deleteProperty(Navigator.prototype, 'bluetooth');
  webPlatform.openSocket = async (_, subprotocol) =>
    new RelayedSocket(call, subprotocol) as unknown as WebSocket;
  // The browser's rules for sockets are never why a relayed one fails.
  webPlatform.explainRefusal = undefined;
  install({ ...options, choose: CHOOSE[choice], mode: 'always', allowInsecure: true });
}
