import { VERSION } from '@gattway/accounts';
import { GattwayError, LIMITS } from '@gattway/protocol';
import { WebSocket, type ClientOptions } from 'ws';
import { readJson } from '../relay/calls.ts';
import { joinReply, UPLINK_SUBPROTOCOL } from '../relay/uplink-protocol.ts';
import type { CheckedUplinkOptions } from './options.ts';
import { tunnelThrough } from './proxy.ts';

const JOIN_MS = 10_000;

export interface Joined {
  /** Paused, so that no packet arrives before its reader. */
  socket: WebSocket;
  name: string;
  leaseMs: number;
}

/** Connects and presents the key. A refusal is a `GattwayError`. Joining alone displaces no other uplink. */
export async function dialHub(hub: CheckedUplinkOptions, signal?: AbortSignal): Promise<Joined> {
  const failure = new AbortController();
  const tunnel = hub.proxy && (await tunnelThrough(hub.proxy, hub.url, failure.signal));
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(hub.url, UPLINK_SUBPROTOCOL, {
      ...(tunnel as ClientOptions),
      ca: hub.ca,
      rejectUnauthorized: true,
      maxPayload: LIMITS.frameBytes,
      perMessageDeflate: false,
    });
    const settle = (): void => {
      clearTimeout(deadline);
      signal?.removeEventListener('abort', giveUp);
    };
    const fail = (error: Error): void => {
      settle();
      socket.terminate();
      failure.abort();
      reject(error);
    };
    const giveUp = (): void => fail(new Error('The hub did not answer in time.'));
    const deadline = setTimeout(giveUp, JOIN_MS);
    signal?.addEventListener('abort', giveUp);

    socket.on('error', (error) => fail(explain(error, hub)));
    socket.on('close', () => fail(new Error('The hub closed the connection.')));
    socket.on('open', () => socket.send(JSON.stringify({ key: hub.key, version: VERSION })));
    socket.once('message', (data: Buffer) => {
      try {
        const reply = readJson(joinReply, data.toString());
        if ('error' in reply) throw GattwayError.fromWire(reply.error);
        settle();
        socket.pause();
        resolve({ socket, ...reply });
      } catch (error) {
        fail(error as Error);
      }
    });
  });
}

function explain(cause: NodeJS.ErrnoException, { ca, url }: CheckedUplinkOptions): Error {
  const { code = '', message } = cause;
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code)) {
    const fix = ca ? 'It does not lead back to --hub-ca.' : 'For a private CA, give --hub-ca.';
    return new Error(`The hub's certificate is not trusted (${message}). ${fix}`, { cause });
  }
  if (code === 'EPROTO') return new Error("The hub's port does not speak TLS.", { cause });
  if (code === 'ECONNRESET' && url.protocol === 'ws:') {
    return new Error('The hub hung up. If it has TLS, its address begins with https://.', { cause });
  }
  if (message.endsWith('response: 404')) return new Error('There is no hub at this address.', { cause });
  return new Error(message || code, { cause });
}
