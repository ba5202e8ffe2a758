import { RPC_PATH, toBase64 } from '@gattway/protocol';
import type { BluetoothOptions, TokenSource } from '../types.ts';
import { LOOPBACK, type Platform } from './platform.ts';

const USER_KEY = 'gattway.user';
/** An address that starts with a host and no scheme: `pi.local`, `pi:8790`, `10.0.0.7/ble` or `[::1]`. */
const BARE_HOST =
  /^(localhost|[\w-]+(?=:\d)|[\w-]+(?:\.[\w-]+)*\.[a-z][\w-]*|\d+(?:\.\d+){3}|\[[\da-f:]+\])(:\d+)?(\/|$)/i;

export interface Settings {
  platform: Platform;
  socketUrl: string;
  token: TokenSource;
  /** The owner of grants, where the token has no subject. */
  user(): string | undefined;
  pair: BluetoothOptions['pair'];
  connectTimeoutMs: number;
  heartbeatMs: number;
}

export function readSettings(options: BluetoothOptions, platform: Platform): Settings {
  const { url, token, pair, connectTimeoutMs = 10_000, heartbeatMs = 5000 } = options;
  if (typeof token !== 'string' && typeof token !== 'function') {
    throw new TypeError("Gattway's token must be a string, or a function that returns one.");
  }
  for (const name of ['chooseTimeoutMs', 'connectTimeoutMs', 'heartbeatMs'] as const) {
    const ms: unknown = options[name] === undefined ? 1 : options[name];
    if (typeof ms !== 'number' || !(ms > 0))
      throw new TypeError(`Gattway's ${name} must be a number above 0.`);
  }
  for (const name of ['choose', 'pair'] as const) {
    if (options[name] && typeof options[name] !== 'function') {
      throw new TypeError(`Gattway's ${name} must be a function.`);
    }
  }
  let user: string | undefined;
  return {
    platform,
    socketUrl: toSocketUrl(url),
    token,
    user: () => (user ??= loadUser()),
    pair,
    connectTimeoutMs,
    heartbeatMs,
  };
}

/** In a page, a bare host is as secure as the page. Outside one, a guess could send the token in the clear. */
function withScheme(address: string): string {
  const host = BARE_HOST.exec(address)?.[1];
  if (!host || !globalThis.location) return address;
  return `${location.protocol === 'https:' && !LOOPBACK.test(host) ? 'https' : 'http'}://${address}`;
}

export function toSocketUrl(address: string | URL): string {
  try {
    const absolute = withScheme(String(address || 'none:').trim());
    // In Firefox, the first document of a frame has an empty address.
    const { protocol, host, pathname } = new URL(absolute, globalThis.location?.href || undefined);
    const path = pathname.replace(/\/+$/, '');
    if (/^(http|ws)s?:$/.test(protocol)) {
      return `${protocol.replace('http', 'ws')}//${host}${path.endsWith(RPC_PATH) ? path : path + RPC_PATH}`;
    }
  } catch {
    // Refused below, like any other address that is no use.
  }
  throw new TypeError("The gateway's URL must start with https://, http://, wss:// or ws://.");
}

function loadUser(): string {
  const fresh = toBase64(crypto.getRandomValues(new Uint8Array(18)));
  try {
    const kept = window.localStorage.getItem(USER_KEY);
    if (kept?.length === fresh.length) return kept;
    window.localStorage.setItem(USER_KEY, fresh);
  } catch {
    // Outside a page, or with storage blocked, the id lasts as long as the client.
  }
  return fresh;
}
