import { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { Server as TlsServer } from 'node:tls';
import { ADMIN_STATUS, AdminError, StoreError } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import Fastify, {
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
} from 'fastify';
import { OverBudget } from './budgets.ts';
import { addressToBind } from './listening.ts';

const REQUEST_MS = 15_000;
const MAX_CONNECTIONS = 16_384;
const MAX_BODY_BYTES = 256 * 1024;
const HEADERS = { 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' };

/** In PEM form. */
export interface TlsOptions {
  cert: string | Buffer;
  key: string | Buffer;
}

/**
 * Node gives every request that offers an upgrade to the `upgrade` event, with its body unread. This one counts
 * as an upgrade only if it asks for a WebSocket, so that an offer such as h2c is declined and served as usual.
 */
class Request extends IncomingMessage {
  // Node's constructor sets it, before a field of this class would exist.
  declare private isUpgradeOffered: boolean;

  get upgrade(): boolean {
    return (
      this.isUpgradeOffered &&
      (this.method === 'CONNECT' || /\bwebsocket\b/i.test(this.headers.upgrade ?? ''))
    );
  }

  set upgrade(isOffered: boolean) {
    this.isUpgradeOffered = isOffered;
  }
}

/** An HTTP server with no routes yet, whose every error is `{ error: { reason, message } }`. */
export function createApp(tls: TlsOptions | undefined, log: Logger): FastifyInstance {
  // valibot checks every input, so fastify's own compilers, which are large, are never loaded.
  const noCompiler = (): never => {
    throw new Error('Routes have no JSON schemas.');
  };
  const http = {
    IncomingMessage: Request,
    headersTimeout: REQUEST_MS,
    connectionsCheckingInterval: REQUEST_MS / 3,
  };
  const app = Fastify({
    ...(tls ? { https: { ...tls, ...http, handshakeTimeout: REQUEST_MS } } : { http }),
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_MS,
    connectionTimeout: 2 * REQUEST_MS,
    forceCloseConnections: true,
    frameworkErrors: sendError,
    routerOptions: { maxParamLength: 1024 },
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
  });
  app.server.maxConnections = MAX_CONNECTIONS;

  app.removeAllContentTypeParsers();
  app.addContentTypeParser('application/json', { parseAs: 'buffer' }, async (_: unknown, body: Buffer) =>
    parseJson(body),
  );

  app.addHook('onRequest', async (_, reply) => {
    reply.headers(HEADERS);
  });
  app.setNotFoundHandler(() => {
    throw new AdminError('NotFound', 'There is nothing at this path.');
  });
  app.setErrorHandler(sendError);
  return app;

  function sendError(err: FastifyError | AdminError, request: FastifyRequest, reply: FastifyReply): void {
    const send = (status: number, reason: string, message: string): void =>
      void reply.code(status).headers(HEADERS).send({ error: { reason, message } });
    if (err instanceof AdminError) {
      if (err.reason === 'Unauthorized') reply.header('www-authenticate', 'Bearer');
      if (ADMIN_STATUS[err.reason] === 429)
        reply.header('retry-after', err instanceof OverBudget ? err.seconds : 60);
      return send(ADMIN_STATUS[err.reason], err.reason, err.message);
    }
    if (err.statusCode === 415)
      return send(415, 'Invalid', 'Send the body as "Content-Type: application/json".');
    if (err.statusCode && err.statusCode < 500) return send(err.statusCode, 'Invalid', err.message);
    log.error({ err, route: request.routeOptions.url }, 'A request failed');
    if (err instanceof StoreError) return send(503, 'Offline', err.summary);
    return send(500, 'InternalError', 'The server failed. Its log says why.');
  }
}

export function renewTls({ server }: FastifyInstance, tls: TlsOptions): void {
  if (!(server instanceof TlsServer)) throw new Error('The server was started without TLS.');
  server.setSecureContext(tls);
}

/** Takes an empty body, and the byte-order marks that Windows tools write. */
function parseJson(body: Buffer): unknown {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[body.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(body);
    return text.trim() ? JSON.parse(text) : undefined;
  } catch {
    throw new AdminError('Invalid', 'The body is not valid JSON in UTF-8.');
  }
}

/** Gives the address that is listened on, and the one that other machines would use. */
export async function listen(
  app: FastifyInstance,
  { host, port, tls }: { host: string; port: number; tls?: TlsOptions },
): Promise<{ url: string; reachableUrl: string }> {
  await app.listen({ host: addressToBind(host), port }).catch((cause: NodeJS.ErrnoException) => {
    const explanations: Record<string, string> = {
      EADDRINUSE: 'the port is in use. Stop what uses it, or choose another port.',
      EACCES: 'permission denied. Choose a port above 1023, or grant CAP_NET_BIND_SERVICE.',
      EADDRNOTAVAIL: 'this machine has no such address.',
      ENOTFOUND: 'there is no such host.',
    };
    const message = `Cannot listen on ${host}:${port}: ${explanations[cause.code ?? ''] ?? cause.message}`;
    throw Object.assign(new Error(message, { cause }), { code: cause.code });
  });
  const actual = app.server.address() as AddressInfo;
  const urlOf = (name: string): string =>
    `${tls ? 'https' : 'http'}://${name.replace(/^[^[].*:.*$|^::$/, '[$&]')}:${actual.port}`;
  const isEverywhere = actual.address === '0.0.0.0' || actual.address === '::';
  return { url: urlOf(host), reachableUrl: urlOf(isEverywhere ? lanAddress() : host) };
}

function lanAddress(): string {
  const candidates = Object.entries(networkInterfaces())
    .filter(([name]) => !/^(docker|br-|veth|virbr)/.test(name))
    .flatMap(([, addresses = []]) => addresses)
    .filter(
      ({ family, internal, address }) => family === 'IPv4' && !internal && !address.startsWith('169.254.'),
    );
  return candidates[0]?.address ?? '127.0.0.1';
}
