import type { GattwayBluetooth } from '@gattway/polyfill';
import { Bluetooth } from '@gattway/polyfill/api/bluetooth';
import { Client } from '@gattway/polyfill/client/client';
import { INTERNAL } from '@gattway/polyfill/idl/interface';
import { webPlatform, type Platform } from '@gattway/polyfill/platform';
import { promptsOf } from './prompts.ts';
import { PortSocket } from './socket.ts';

const platform: Platform = {
  openSocket: () => Promise.resolve(new PortSocket() as unknown as WebSocket),
  watch: (lifecycle, signal) => webPlatform.watch({ ...lifecycle, wake: () => undefined }, signal),
};

/** The polyfill, with the background for its gateway. It tells the extension nothing until it is used. */
export function createPageBluetooth(): GattwayBluetooth {
  const client = new Client({
    platform,
    // The background has the real address, token and user, and answers pairing prompts.
    socketUrl: 'ws://extension',
    token: 'none',
    user: () => undefined,
    pair: undefined,
    // Longer than the background takes to give up on the gateway.
    connectTimeoutMs: 30_000,
    // A port reports its own end. A missed pong could only mean that the page was busy.
    heartbeatMs: Infinity,
  });
  return new Bluetooth(INTERNAL, client, promptsOf(client), undefined) as unknown as GattwayBluetooth;
}
