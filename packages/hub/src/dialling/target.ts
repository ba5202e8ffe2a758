import { proxyFor, type Proxy } from './proxy.ts';

/** A kind of server that is dialled with a key. */
export interface Service {
  /** What messages call it. */
  noun: 'hub' | 'gateway';
  /** What they call the connection and its key. */
  connection: string;
  key: string;
  /** What the flags for its authority and for going without TLS begin with. */
  flag: string;
  path: string;
  subprotocol: string;
  maxFrameBytes: number;
}

export interface TargetOptions {
  /** The server's https:// or wss:// address. */
  url: string;
  /** PEM certificates that are trusted in place of the usual authorities. */
  ca?: string | Buffer;
  /** Allows a server without TLS that is not on this machine. */
  allowInsecure?: boolean;
}

export interface Target extends Pick<TargetOptions, 'ca'> {
  service: Service;
  /** The address of the WebSocket. */
  url: URL;
  proxy: Proxy | undefined;
}

/** Throws if the options cannot be right. */
export function checkTarget(service: Service, { url: given, ca, allowInsecure }: TargetOptions): Target {
  const { noun, connection, key, flag, path } = service;
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (!url || !/^(http|ws)s?:$/.test(url.protocol) || url.username || url.search || url.hash) {
    throw new Error(`Expected the ${noun}'s address, such as https://${noun}.example.com.`);
  }
  url.protocol = url.protocol.replace('http', 'ws');
  url.pathname = url.pathname.replace(/\/+$/, '') + path;
  const isRemote = !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (isRemote && url.protocol === 'ws:' && !allowInsecure) {
    throw new Error(
      `The ${connection} to ${url.host} would show the ${key} and all traffic to the network. ` +
        `Use https:// or wss://, or give ${flag}-allow-insecure.`,
    );
  }
  return { service, url, ca, proxy: isRemote && url.protocol === 'wss:' ? proxyFor(url) : undefined };
}
