import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { dialHub } from './dial.ts';
import { checkUplinkOptions, type UplinkOptions } from './options.ts';
import { tunnelThrough } from './proxy.ts';

const ANSWER_MS = 10_000;

export interface HubProbe {
  isEncrypted: boolean;
  /** The host and port of the proxy on the way, if there is one. */
  proxy: string | undefined;
  /** Reaches the hub's address and verifies its certificate. Gives the time there, if it tells it. */
  time(): Promise<number | undefined>;
  /** Presents the join key and leaves, which displaces no gateway. Gives the name that it belongs to. */
  name(): Promise<string>;
}

/** Throws if the options cannot be right. */
export function probeHub(options: UplinkOptions): HubProbe {
  const hub = checkUplinkOptions(options);
  const isEncrypted = hub.url.protocol === 'wss:';
  return {
    isEncrypted,
    proxy: hub.proxy?.url.host,
    async time() {
      const url = new URL('../healthz', hub.url.href.replace(/^ws/, 'http'));
      const signal = AbortSignal.timeout(ANSWER_MS);
      const tunnel = hub.proxy && (await tunnelThrough(hub.proxy, url, signal));
      const options = { ...tunnel, ca: hub.ca, rejectUnauthorized: true, signal };
      const request = (isEncrypted ? https : http).get(url, options);
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      response.destroy();
      return Date.parse(response.headers.date ?? '') || undefined;
    },
    async name() {
      const { socket, name } = await dialHub(hub);
      socket.terminate();
      return name;
    },
  };
}
