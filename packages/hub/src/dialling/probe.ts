import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { tunnelThrough } from './proxy.ts';
import type { Target } from './target.ts';

const ANSWER_MS = 10_000;

export interface Probe {
  isEncrypted: boolean;
  /** The host and port of the proxy on the way, if there is one. */
  proxy: string | undefined;
  /** Reaches the address and verifies its certificate. Gives the time there, if it tells it. */
  time(): Promise<number | undefined>;
  /** Presents the key and leaves, which displaces nobody. Gives the name that it belongs to. */
  name(): Promise<string>;
}

export function probe(target: Target, name: () => Promise<string>): Probe {
  return {
    isEncrypted: target.url.protocol === 'wss:',
    proxy: target.proxy?.url.host,
    async time() {
      const response = await requestHealth(target);
      response.destroy();
      return Date.parse(response.headers.date ?? '') || undefined;
    },
    name,
  };
}

/** Asks for /healthz. The response is the caller's to read or destroy. */
export async function requestHealth(
  { url: socketUrl, proxy, ca }: Target,
  signal = AbortSignal.timeout(ANSWER_MS),
): Promise<IncomingMessage> {
  const url = new URL('../healthz', socketUrl.href.replace(/^ws/, 'http'));
  const tunnel = proxy && (await tunnelThrough(proxy, url, signal));
  const options = { ...tunnel, ca, rejectUnauthorized: true, signal };
  const request = (url.protocol === 'https:' ? https : http).get(url, options);
  const [response] = (await once(request, 'response')) as [IncomingMessage];
  return response;
}
