import { GattwayError, type WireError } from '@gattway/protocol';
import type * as v from 'valibot';
import { WebSocket, type ClientOptions } from 'ws';
import { readJson } from '../relay/calls.ts';
import { tunnelThrough } from './proxy.ts';
import type { Target } from './target.ts';

const JOIN_MS = 10_000;

/** Something answers at the address, but it has no such WebSocket. */
export class NotServedError extends Error {}

/**
 * Connects, sends `request` and reads the reply. A refusal is a `GattwayError`. The socket is left paused, so
 * that no frame arrives before its reader.
 */
export async function dial<Reply extends object>(
  target: Target,
  request: object,
  replySchema: v.GenericSchema<unknown, Reply | { error: WireError }>,
  signal?: AbortSignal,
): Promise<Reply & { socket: WebSocket }> {
  const { noun, subprotocol, maxFrameBytes } = target.service;
  const failure = new AbortController();
  const tunnel = target.proxy && (await tunnelThrough(target.proxy, target.url, failure.signal));
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const socket = new WebSocket(target.url, subprotocol, {
      ...(tunnel as ClientOptions),
      ca: target.ca,
      rejectUnauthorized: true,
      maxPayload: maxFrameBytes,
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
    const giveUp = (): void => fail(new Error(`The ${noun} did not answer in time.`));
    const deadline = setTimeout(giveUp, JOIN_MS);
    signal?.addEventListener('abort', giveUp);

    socket.on('error', (error) => fail(explain(error, target)));
    socket.on('close', () => fail(new Error(`The ${noun} closed the connection.`)));
    socket.on('open', () => socket.send(JSON.stringify(request)));
    socket.once('message', (data: Buffer) => {
      try {
        const reply = readJson(replySchema, data.toString());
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

function explain(cause: NodeJS.ErrnoException, { ca, url, service: { noun, flag } }: Target): Error {
  const { code = '', message } = cause;
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code)) {
    const fix = ca ? `It does not lead back to ${flag}-ca.` : `For a private CA, give ${flag}-ca.`;
    return new Error(`The ${noun}'s certificate is not trusted (${message}). ${fix}`, { cause });
  }
  if (code === 'EPROTO') return new Error(`The ${noun}'s port does not speak TLS.`, { cause });
  if (code === 'ECONNRESET' && url.protocol === 'ws:') {
    return new Error(`The ${noun} hung up. If it has TLS, its address begins with https://.`, { cause });
  }
  if (message.endsWith('response: 404')) {
    return new NotServedError(`There is no ${noun} at this address.`, { cause });
  }
  return new Error(message || code, { cause });
}
