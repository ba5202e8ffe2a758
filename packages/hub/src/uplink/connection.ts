import { CloseCode, GattwayError } from '@gattway/protocol';
import type { WebSocket } from 'ws';
import { awaitAnswer, readOpening, type Opening } from '../relay/calls.ts';
import { Multiplexer } from '../relay/multiplexer.ts';
import type { Stream } from '../relay/stream.ts';
import { HUB_CALLS, type HubCall, type HubParams, type HubResult } from '../relay/uplink-protocol.ts';

const ANSWER_MS = 10_000;
const CLOSE_MS = 2000;
/** Calls for clients beyond this many wait their turn, which leaves room for the call that renews the lease. */
const CALLS_AT_ONCE = 32;
const MAX_WAITING_CALLS = 20_000;
/** Each client has one stream, and so has each of the hub's calls. */
const MAX_STREAMS = 50_000;

/** One socket to the hub, from joining until it is lost. */
export class Connection {
  /** Resolves with the reason, once the socket has closed. */
  readonly ended: Promise<Error>;
  readonly #socket: WebSocket;
  readonly #streams: Multiplexer;
  readonly #waiting: (() => void)[] = [];
  #calls = 0;
  #cause: Error | undefined;

  constructor(socket: WebSocket, accept: (stream: Stream, opening: Opening) => void) {
    this.#socket = socket;
    this.#streams = new Multiplexer({
      dialled: true,
      maxAccepted: MAX_STREAMS,
      send: (message) => socket.send(message),
      accept: (stream, frame) => accept(stream, readOpening(frame)),
    });
    socket.on('message', (data: Buffer, isBinary) => {
      try {
        this.#streams.receive(isBinary ? data : '');
      } catch (cause) {
        this.drop(new Error(`The hub broke the protocol. ${(cause as Error).message}`, { cause }));
      }
    });
    this.ended = new Promise((resolve) => {
      socket.on('close', (code) => {
        this.#streams.close();
        resolve(this.#cause ?? explainClose(code));
      });
    });
    socket.resume();
  }

  async call<Name extends HubCall>(method: Name, params: HubParams<Name>): Promise<HubResult<Name>> {
    const send = (): Promise<HubResult<Name>> => {
      const stream = this.#streams.open(JSON.stringify({ method, params }));
      const answer = awaitAnswer(stream, HUB_CALLS[method].result, ANSWER_MS);
      // Closing this end along with the call wakes a hub at rest once for each sync, and not twice.
      // It leaves less time for the answer, so a sync that has tickets to check does not do it.
      if ('tickets' in params && params.tickets.length === 0) stream.close(CloseCode.normal);
      return answer;
    };
    return method === 'sync' ? send() : this.#inTurn(send);
  }

  /** Every client is detached at once. */
  drop(cause: Error): void {
    this.#cause ??= cause;
    this.#streams.close();
    this.#socket.terminate();
  }

  /** Sends what is waiting first. */
  async close(): Promise<void> {
    this.#streams.close();
    this.#socket.close(CloseCode.goingAway);
    const deadline = setTimeout(() => this.#socket.terminate(), CLOSE_MS);
    await this.ended;
    clearTimeout(deadline);
  }

  async #inTurn<Result>(send: () => Promise<Result>): Promise<Result> {
    if (this.#waiting.length >= MAX_WAITING_CALLS)
      throw new GattwayError('LimitExceeded', 'The uplink is busy.');
    if (this.#calls < CALLS_AT_ONCE) this.#calls++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await send();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#calls--;
    }
  }
}

function explainClose(code: number): Error {
  if (code !== CloseCode.ended) return new Error('The connection was lost.');
  return new GattwayError('TokenRevoked', 'The join key was revoked, or another gateway has joined with it.');
}
