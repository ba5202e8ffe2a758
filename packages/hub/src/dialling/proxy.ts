import type { RequestOptions } from 'node:https';
import { checkServerIdentity } from 'node:tls';
import { getProxyForUrl } from 'proxy-from-env';

export interface Proxy {
  /** Without its credentials, so that it is fit for a log. */
  url: URL;
  /** The value of Proxy-Authorization. */
  authorization?: string;
}

/** The proxy that the environment names for a server with TLS. Throws if that cannot be right. */
export function proxyFor(server: URL): Proxy | undefined {
  // The library decides on NO_PROXY. Its own answer might be ALL_PROXY, which is usually SOCKS.
  const setting = (process.env.https_proxy || process.env.HTTPS_PROXY)?.trim();
  if (!setting || !getProxyForUrl(`https://${server.host}`)) return undefined;
  try {
    const { protocol, origin, username, password } = new URL(
      setting.includes('://') ? setting : `http://${setting}`,
    );
    const login = Buffer.from(decodeURIComponent(`${username}:${password}`)).toString('base64');
    const authorization = username || password ? `Basic ${login}` : undefined;
    if (/^https?:$/.test(protocol)) return { url: new URL(origin), authorization };
  } catch {
    // The cause is dropped, because it quotes the password.
  }
  throw new Error(
    'HTTPS_PROXY: Expected http://HOST:PORT or https://HOST:PORT, with any USER:PASSWORD@ percent-encoded.',
  );
}

/** Options that send a request to `server` through a tunnel. `signal` closes the socket to the proxy. */
export async function tunnelThrough(
  { url, authorization }: Proxy,
  server: URL,
  signal: AbortSignal,
): Promise<Pick<RequestOptions, 'agent' | 'checkServerIdentity'>> {
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  const headers = authorization ? { 'Proxy-Authorization': authorization } : {};
  const agent = new HttpsProxyAgent(url, { headers, signal });
  const connect = agent.connect.bind(agent);
  // The library would pass on the proxy's refusal as if it were the server's answer.
  agent.connect = async (request, options) => {
    let status = 0;
    request.once('proxyConnect', ({ statusCode }: { statusCode: number }) => (status = statusCode));
    const socket = await connect(request, options).catch((cause: Error) => {
      throw new Error(`Cannot reach the proxy ${url.host}: ${cause.message}`, { cause });
    });
    if (status === 200) return socket;
    const advice = status === 407 ? ' Check the user and password in HTTPS_PROXY.' : '';
    throw new Error(`The proxy ${url.host} refused a tunnel, with status ${status}.${advice}`);
  };
  // For a server that is given by its IP address, Node would look for the proxy's name in the certificate.
  const host = server.hostname.replace(/^\[|\]$/g, '');
  return { agent, checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate) };
}
