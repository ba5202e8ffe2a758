import type { GatewayRow } from '@gattway/accounts';
import type { Logger } from '@gattway/gateway';
import { CloseCode, type Frame } from '@gattway/protocol';
import { answer, awaitAnswer, dispatch, readOpening, type Handlers, type Opening } from '../relay/calls.ts';
import { Multiplexer } from '../relay/multiplexer.ts';
import type { PausableSocket } from '../relay/splice.ts';
import type { Stream } from '../relay/stream.ts';
import { GATEWAY_CALLS, HUB_CALLS, MAX_CALLS } from '../relay/uplink-protocol.ts';
import { GatewayState } from './gateway-state.ts';
import { hubCalls, type HubServices } from './hub-calls.ts';
import type { Sighted } from './presence.ts';

/** After this much work on one uplink's frames, the other sockets get their turn. */
const TURN_MS = 5;
/** Flow control bounds each stream, but a gateway that reads nothing may have many streams. */
const MAX_UNSENT_BYTES = 32 * 1024 * 1024;

export interface JoinContext extends HubServices {
  leaseMs: number;
  log: Logger;
  ready(gateway: JoinedGateway): void;
  left(gateway: JoinedGateway, cause: string): void;
}

/** The hub's end of one uplink. */
export class JoinedGateway {
  readonly state: GatewayState;
  readonly #socket: PausableSocket;
  readonly #version: string | null;
  readonly #context: JoinContext;
  readonly #streams: Multiplexer;
  readonly #handlers: Handlers<typeof HUB_CALLS>;
  readonly #lease: NodeJS.Timeout;
  #syncedAt = Date.now();
  #busyMs = 0;
  #calls = 0;
  #isNoticeDue = false;
  #hasLeft = false;

  constructor(row: GatewayRow, socket: PausableSocket, version: string | undefined, context: JoinContext) {
    this.#version = version ?? null;
    this.#socket = socket;
    this.#context = context;
    this.state = new GatewayState(row, context.signer, {
      changed: () => this.#notifyOfChange(),
      withdrawn: () => this.drop('Its join key was revoked.', CloseCode.ended),
    });
    this.#streams = new Multiplexer({
      dialled: false,
      maxAccepted: 2 * MAX_CALLS,
      send: (message) => this.#send(message),
      accept: (stream, opening) => this.#accept(stream, opening),
    });
    this.#lease = setTimeout(() => this.drop('Its lease ran out.'), context.leaseMs).unref();
    this.#handlers = hubCalls(context, this.state, {
      synced: () => {
        this.#syncedAt = Date.now();
        if (!this.#hasLeft) this.#lease.refresh();
      },
      ready: () => !this.#hasLeft && context.ready(this),
    });
  }

  get streams(): number {
    return this.#streams.size;
  }

  get presence(): Sighted {
    return { id: this.state.id, version: this.#version, seenAt: this.#syncedAt };
  }

  start(): void {
    this.#context.poller.states.add(this.state);
    this.#socket.send(JSON.stringify({ name: this.state.name, leaseMs: this.#context.leaseMs }));
    this.#socket.listen({
      frame: (frame) => this.#receive(frame),
      closed: () => this.drop('Its socket closed.'),
    });
  }

  open(opening: Opening): Stream {
    return this.#streams.open(JSON.stringify(opening));
  }

  /** Its clients' sockets close so that they resume. The code `ended` tells the gateway not to hurry back. */
  drop(cause: string, code: number = CloseCode.retry): void {
    if (this.#hasLeft) return;
    this.#hasLeft = true;
    clearTimeout(this.#lease);
    this.#context.poller.states.delete(this.state);
    this.#context.left(this, cause);
    this.#streams.close();
    this.#socket.close(code);
  }

  #receive(frame: Frame): void {
    const startedAt = performance.now();
    try {
      this.#streams.receive(frame);
    } catch (error) {
      this.drop(`It broke the protocol. ${(error as Error).message}`);
    }
    this.#busyMs += performance.now() - startedAt;
    if (this.#busyMs < TURN_MS) return;
    this.#busyMs = 0;
    this.#socket.pause?.();
    setImmediate(() => this.#socket.resume?.());
  }

  #send(message: Uint8Array): void {
    this.#socket.send(message);
    if (this.#socket.bufferedAmount > MAX_UNSENT_BYTES)
      queueMicrotask(() => this.drop('It reads too slowly.'));
  }

  #accept(stream: Stream, frame: Frame): void {
    // Closing a call's stream does not stop its work, so the work is counted too.
    if (this.#calls >= MAX_CALLS) return stream.abort();
    const opening = readOpening(frame);
    this.#calls++;
    const outcome = dispatch(HUB_CALLS, this.#handlers, opening);
    void answer(stream, outcome, this.#context.log).then(() => {
      this.#calls--;
      if (this.#streams.unreadAnswerBytes > MAX_UNSENT_BYTES) this.drop('It reads too slowly.');
    });
  }

  /** Tells the gateway to sync, once for all the changes that one poll finds. */
  #notifyOfChange(): void {
    if (this.#isNoticeDue) return;
    this.#isNoticeDue = true;
    setImmediate(() => {
      this.#isNoticeDue = false;
      const stream = this.open({ method: 'changed', params: {} });
      awaitAnswer(stream, GATEWAY_CALLS.changed.result, this.#context.leaseMs).catch(() =>
        this.drop('It did not take note of a change.'),
      );
    });
  }
}
