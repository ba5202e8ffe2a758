import type { Logger } from '@gattway/gateway';
import type { Running, Teardown } from '@gattway/server';
import type { ServeFlags } from '../flags.ts';
import { announce, print } from '../output.ts';
import { PROVIDERS } from './providers.ts';
import { Tunnel } from './tunnel.ts';

/** Both programs connect from here, and put the client's address in X-Forwarded-For. */
const PROXY = '127.0.0.1';
const HOSTS_WITH_PROXY = [PROXY, 'localhost', '0.0.0.0', '::', '[::]'];

/** Adds what `--tunnel` implies, and refuses what contradicts it. */
export function withTunnel<Flags extends ServeFlags>(flags: Flags): Flags {
  if (!flags.tunnel) return flags;
  const clashes = [
    flags.publicUrl && '--public-url',
    (flags.tlsCert ?? flags.tlsKey) && '--tls-cert and --tls-key',
    flags.trustedProxy?.some((range) => range !== PROXY) && '--trusted-proxy',
  ].filter(Boolean);
  if (clashes.length > 0) {
    throw new Error(
      `A tunnel brings its own address, certificate and proxy. Leave out --tunnel, or ${clashes.join(', ')}.`,
    );
  }
  if (!HOSTS_WITH_PROXY.includes(flags.host)) {
    throw new Error(`A tunnel reaches the gateway at ${PROXY}. Give --host ${PROXY} or 0.0.0.0.`);
  }
  return { ...flags, trustedProxy: [PROXY] };
}

/** Prints the ready line, after opening the tunnel if there is one. `greet` gets the public URL, and each new one. */
export async function publish(
  server: Running,
  { tunnel: name }: ServeFlags,
  { teardown, stopping, log }: { teardown: Teardown; stopping: AbortSignal; log: Logger },
  greet: (publicUrl: string) => Promise<void>,
): Promise<void> {
  if (!name) {
    announce(server);
    return greet(server.publicUrl);
  }
  const provider = PROVIDERS[name];
  async function moveTo(url: string): Promise<void> {
    await server.admin.signIns
      .setPublicUrl(url)
      .catch((err: unknown) => log.warn({ err }, 'Cannot record the public URL'));
    print('');
    print(`This gateway is now on the internet, with its console and admin API, at ${url}`);
    print(provider.caveat);
    await greet(url);
  }
  const tunnel = new Tunnel(provider, { port: Number(new URL(server.url).port || 80), log, onMove: moveTo });
  teardown.add(() => tunnel.close());
  // Ctrl-C must not wait for an address.
  stopping.addEventListener('abort', () => void tunnel.close());
  if (stopping.aborted) return;
  const url = await tunnel.open().catch((error: unknown) => {
    if (!stopping.aborted) throw error;
  });
  if (!url) return;
  announce(server);
  await moveTo(url);
}
