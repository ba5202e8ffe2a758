import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Authority, Claims, Logger } from '@gattway/gateway';
import { CloseCode, GattwayError, LIMITS, type ErrorReason, type Frame } from '@gattway/protocol';
import { WebSocketServer } from 'ws';
import type { Clients } from '../clients.ts';
import type { AdmissionLimits } from '../limits.ts';
import { checkSite, originOf } from './client-origin.ts';
import { Peer, type Patience } from './peer.ts';
import { PendingSockets } from './pending-sockets.ts';

/** These refusals mean that a token was guessed or forged. Others, such as expiry, happen to honest clients. */
const GUESSES = new Set<ErrorReason>([
  'TokenMalformed',
  'TokenAlgorithm',
  'TokenUnknownKey',
  'TokenSignature',
]);

/** A ping is a system call, and thousands in a row would hold up every client. */
const PINGS_PER_TURN = 250;
/** In the shorter of `heartbeatMs` and `pongMs`. A socket is pinged up to one beat early. */
const BEATS = 6;

/** A protocol that is spoken over WebSockets at one path. */
export interface Endpoint {
  /** In order of preference. A client must offer one, unless the list is empty or there is a default. */
  subprotocols: string[];
  /** What a client that offers none at all is taken to speak. */
  defaultSubprotocol?: string;
  /** Handles a socket's first frame. Resolves when it has been admitted, and rejects to refuse it. */
  greet(pending: PendingClient, frame: Frame): Promise<void>;
  /** Tells a client why it is refused, and closes. `frame` is its first, if it has sent one. */
  refuse(pending: PendingClient, error: GattwayError, frame?: Frame): void;
}

/** A socket that has not been admitted yet. */
export interface PendingClient {
  socket: Peer;
  subprotocol: string;
  /** '' for a client that is no browser. */
  origin: string;
  /** Checks its token, for the `site` if it states one, and counts a failure against its address. */
  verify(token: string, site?: string): Promise<Claims>;
  /** Likewise, for another kind of credential. */
  authenticate<Identity>(check: () => Promise<Identity>): Promise<Identity>;
}

export interface SocketServerOptions {
  /** By path. */
  endpoints: Map<string, Endpoint>;
  authority: Authority;
  clients: Clients;
  limits: AdmissionLimits;
  allowNullOrigin: boolean;
  log: Logger;
}

/** Accepts WebSockets, keeps unauthenticated ones within limits, and finds sockets that have died. */
export class SocketServer {
  readonly refusals = new Map<ErrorReason, number>();
  readonly #options: SocketServerOptions;
  readonly #server: WebSocketServer;
  readonly #waiting: PendingSockets;
  readonly #peers = new Set<Peer>();
  readonly #heartbeat: NodeJS.Timeout;
  #isStopping = false;

  constructor(options: SocketServerOptions) {
    this.#options = options;
    this.#waiting = new PendingSockets(options.limits);
    this.#server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      autoPong: false,
      maxPayload: LIMITS.frameBytes,
      handleProtocols: (_, request) => this.#chooseSubprotocol(request) ?? false,
    });
    const { heartbeatMs, pongMs } = options.limits;
    const beatMs = Math.min(heartbeatMs, pongMs) / BEATS;
    const ping = Math.round(heartbeatMs / beatMs);
    const patience = { ping, drop: ping + Math.round(pongMs / beatMs) };
    this.#heartbeat = setInterval(() => beatInTurns([...this.#peers], patience), beatMs).unref();
  }

  get sockets(): { open: number; waiting: number } {
    return { open: this.#peers.size, waiting: this.#waiting.size };
  }

  /** For an HTTP server's `upgrade` event. */
  upgrade(request: IncomingMessage, tcp: Socket, head: Buffer): void {
    const endpoint = this.#endpointOf(request);
    if (this.#isStopping) return refuseUpgrade(tcp, 503, 'The server is stopping.');
    if (!endpoint) return refuseUpgrade(tcp, 404, 'There is no WebSocket at this path.');
    const assumed = request.headers['sec-websocket-protocol'] ? undefined : endpoint.defaultSubprotocol;
    if (endpoint.subprotocols.length > 0 && !assumed && !this.#chooseSubprotocol(request)) {
      return refuseUpgrade(tcp, 400, `Offer one of these subprotocols: ${endpoint.subprotocols.join(', ')}.`);
    }
    const address = this.#options.clients.addressOf(request);
    const origin = originOf(request);
    this.#server.handleUpgrade(request, tcp, head, (ws) => {
      const socket = new Peer(ws, tcp, this.#options.limits.closeMs);
      this.#peers.add(socket);
      void socket.closed.then(() => this.#peers.delete(socket));
      this.#receive(endpoint, address, { socket, subprotocol: assumed ?? ws.protocol, origin });
    });
  }

  /** Lets nobody else in. Sockets that are open stay so. */
  stopAdmitting(): void {
    this.#isStopping = true;
  }

  async close(): Promise<void> {
    this.stopAdmitting();
    clearInterval(this.#heartbeat);
    for (const peer of this.#peers) peer.close(CloseCode.goingAway);
    await Promise.all([...this.#peers].map((peer) => peer.closed));
  }

  #endpointOf({ url = '' }: IncomingMessage): Endpoint | undefined {
    return this.#options.endpoints.get(url.replace(/\?.*/s, ''));
  }

  #chooseSubprotocol(request: IncomingMessage): string | undefined {
    const offered = (request.headers['sec-websocket-protocol'] ?? '').split(',').map((name) => name.trim());
    return this.#endpointOf(request)?.subprotocols.find((name) => offered.includes(name));
  }

  #receive(
    endpoint: Endpoint,
    address: string,
    arrival: Omit<PendingClient, 'verify' | 'authenticate'>,
  ): void {
    const { limits, log } = this.#options;
    let firstFrame: Frame | undefined;
    let refusal: GattwayError | undefined;

    const refuse = (error: GattwayError): void => {
      if (refusal) return;
      refusal = error;
      leave();
      this.refusals.set(error.reason, (this.refusals.get(error.reason) ?? 0) + 1);
      // What a stranger can repeat at will stays out of the log, unless it is asked for.
      const level = GUESSES.has(error.reason) ? 'info' : 'debug';
      log[level]({ address, origin: pending.origin, reason: error.reason }, 'Refused a client');
      endpoint.refuse(pending, error, firstFrame);
    };
    const pending: PendingClient = {
      ...arrival,
      verify: (token, site) =>
        pending.authenticate(() =>
          site === undefined
            ? this.#verify(token, arrival.origin)
            : this.#verifyFor(site, token, arrival.origin),
        ),
      authenticate: async (check) => {
        const identity = await this.#countingGuesses(check(), address);
        if (refusal) throw refusal;
        leave();
        return identity;
      },
    };
    const stopWaiting = this.#waiting.enter(address, () =>
      refuse(new GattwayError('LimitExceeded', 'Too many sockets are waiting to authenticate.')),
    );
    const deadline = setTimeout(
      () => refuse(new GattwayError('HelloRequired', `No token arrived within ${limits.helloMs} ms.`)),
      limits.helloMs,
    );
    const leave = (): void => {
      clearTimeout(deadline);
      stopWaiting();
    };
    void pending.socket.closed.then(leave);

    pending.socket.readFirstFrame(
      limits.helloBytes,
      (frame) => {
        clearTimeout(deadline);
        firstFrame = frame;
        endpoint.greet(pending, frame).then(
          () => (firstFrame = undefined),
          (err: unknown) => {
            if (err instanceof GattwayError) return refuse(err);
            log.error({ err }, 'Cannot admit a client');
            refuse(new GattwayError('InternalError', 'The server failed.'));
          },
        );
      },
      () =>
        refuse(new GattwayError('LimitExceeded', `The first frame has at most ${limits.helloBytes} bytes.`)),
    );
  }

  async #verify(token: string, origin: string): Promise<Claims> {
    const { authority, allowNullOrigin } = this.#options;
    if (origin === 'null' && !allowNullOrigin) {
      throw new GattwayError(
        'TokenOrigin',
        'The page has no origin, as with file: URLs and sandboxed frames. Serve it over http(s).',
      );
    }
    return authority.verify(token, origin);
  }

  async #verifyFor(site: string, token: string, origin: string): Promise<Claims> {
    checkSite(site, origin);
    const claims = await this.#options.authority.verify(token, site);
    if (claims.extension) return claims;
    throw new GattwayError(
      'TokenOrigin',
      'The token is not for a browser extension. Make one with: gattway token create --extension',
    );
  }

  /** A credential is checked however often its address has failed, so that a neighbour cannot lock it out. */
  async #countingGuesses<Identity>(check: Promise<Identity>, address: string): Promise<Identity> {
    const identity = await check.catch((error: GattwayError) => {
      if (!GUESSES.has(error.reason) || !this.#options.clients.noteFailure(address)) throw error;
      throw new GattwayError(
        'TooManyAttempts',
        'The token is not valid, and this address has sent many such.',
      );
    });
    if (this.#isStopping) throw new GattwayError('GatewayStopping', 'The server is stopping.');
    return identity;
  }
}

function beatInTurns(peers: Peer[], patience: Patience): void {
  for (const peer of peers.splice(0, PINGS_PER_TURN)) peer.beat(patience);
  if (peers.length > 0) setImmediate(beatInTurns, peers, patience);
}

function refuseUpgrade(tcp: Socket, status: number, message: string): void {
  tcp.on('error', () => tcp.destroy());
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Type: text/plain`;
  tcp.end(`${head}\r\nContent-Length: ${Buffer.byteLength(message)}\r\n\r\n${message}`, () => tcp.destroy());
}
