import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { checkKeys } from './checks.ts';

/** A TCP address, by default a free port on loopback, or the path of a Unix socket. */
export type ListenOptions = { host?: string; port?: number } | { path: string };

export interface Listener {
  /** `tcp://HOST:PORT`, as `gattway serve --radio` takes it, or `unix:PATH`. */
  readonly url: string;
  /** 0 for a Unix socket. */
  readonly port: number;
  close(): Promise<void>;
}

/** Serves H4. `openTransport` gives nothing while there is no controller, and the host is turned away. */
export async function listen(
  options: ListenOptions,
  openTransport: () => Duplex | undefined,
): Promise<Listener> {
  checkKeys('The address to listen on', options, ['host', 'port', 'path']);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    const transport = openTransport();
    if (!transport) return void socket.destroy();
    sockets.add(socket);
    const hangUp = (): void => {
      sockets.delete(socket);
      socket.destroy();
      transport.destroy();
    };
    for (const stream of [socket, transport]) stream.on('error', hangUp).on('close', hangUp);
    socket.pipe(transport).pipe(socket);
  });
  server.listen('path' in options ? options : { host: options.host ?? '127.0.0.1', port: options.port ?? 0 });
  await once(server, 'listening');
  const close = async (): Promise<void> => {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  };
  if ('path' in options) return { url: `unix:${options.path}`, port: 0, close };
  const { address, family, port } = server.address() as AddressInfo;
  return { url: `tcp://${family === 'IPv6' ? `[${address}]` : address}:${port}`, port, close };
}
