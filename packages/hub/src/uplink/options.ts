import { unwrap, readKey } from '@gattway/accounts';
import * as field from '@gattway/accounts/fields';
import type { DeviceRule } from '@gattway/gateway';
import * as v from 'valibot';
import { UPLINK_PATH } from '../relay/uplink-protocol.ts';
import { proxyFor, type Proxy } from './proxy.ts';

export interface UplinkOptions {
  /** The hub's https:// or wss:// address. */
  url: string;
  /** From `gattway gateway add`. */
  key: string;
  /** PEM certificates that are trusted in place of the usual authorities. */
  ca?: string | Buffer;
  /** Allows a hub without TLS that is not on this machine. */
  allowInsecure?: boolean;
  /** The hub reaches only the devices that match one of these rules. By default it reaches all. */
  devices?: (string | DeviceRule)[];
}

export interface CheckedUplinkOptions extends Pick<UplinkOptions, 'key' | 'ca'> {
  /** The address of the uplink's WebSocket. */
  url: URL;
  /** A device must match a rule in each of these lists, as in `Claims.devices`. */
  cap: DeviceRule[][];
  proxy: Proxy | undefined;
}

/** Throws if they cannot be right. */
export function checkUplinkOptions(options: UplinkOptions): CheckedUplinkOptions {
  const { ca, devices } = options;
  const url = uplinkUrl(options);
  const key = unwrap(options.key);
  if (readKey(key)?.kind !== 'join') {
    throw new Error(
      'That is not a join key, which is one word of 85 characters that begins with gwj_. ' +
        'On the hub, run: gattway gateway add NAME --tenant NAME',
    );
  }
  const proxy = url.protocol === 'wss:' && !isLoopback(url) ? proxyFor(url) : undefined;
  return { url, key, ca, cap: devices ? [readRules(devices)] : [], proxy };
}

function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

function uplinkUrl({ url, allowInsecure }: UplinkOptions): URL {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^(http|ws)s?:$/.test(parsed.protocol) || parsed.username || parsed.search || parsed.hash) {
    throw new Error("Expected the hub's address, such as https://hub.example.com.");
  }
  if (/^(http|ws):$/.test(parsed.protocol) && !isLoopback(parsed) && !allowInsecure) {
    throw new Error(
      `The uplink to ${parsed.host} would show the join key and all traffic to the network. ` +
        'Use https:// or wss://, or give --hub-allow-insecure.',
    );
  }
  parsed.protocol = parsed.protocol.replace('http', 'ws');
  parsed.pathname = parsed.pathname.replace(/\/+$/, '') + UPLINK_PATH;
  return parsed;
}

function readRules(devices: unknown): DeviceRule[] {
  const parsed = v.safeParse(field.rules, devices, { abortEarly: true });
  if (!parsed.success) throw new Error(`The hub's devices: ${field.describeIssue(parsed.issues[0])}`);
  return parsed.output;
}
