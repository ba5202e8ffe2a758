import { once } from 'node:events';
import { connect } from 'node:net';
import { messageOf, UnavailableError } from '../errors.ts';
import type { H4Source } from './h4-source.ts';

export function tcpSource(address: string): H4Source {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !Number(url.port)) {
    throw new UnavailableError(`${JSON.stringify(address)} is not a radio. Write it as tcp://HOST:PORT.`);
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return {
    async open(signal) {
      const socket = connect({ host, port: Number(url.port), noDelay: true });
      try {
        await once(socket, 'connect', { signal });
        return socket;
      } catch (error) {
        socket.destroy();
        const { code } = error as NodeJS.ErrnoException;
        const cause =
          code === 'ECONNREFUSED'
            ? `Nothing is listening on ${url.host}`
            : `Cannot reach ${url.host} (${code ?? messageOf(error)})`;
        throw new UnavailableError(`${cause}. Start the controller there, or correct the host and port.`);
      }
    },
  };
}
