import { once } from 'node:events';
import { CloseCode, RPC_PATH } from '@gattway/protocol';
import { WebSocket } from 'ws';
import type { Delivery } from './calls.ts';
import type { Caller, DrivenPage } from './driver.ts';

const HANDSHAKE_MS = 10_000;
/** With this many frames waiting for a page, the gateway is left to deal with a slow reader. */
const MAX_WAITING = 256;

interface Relayed extends Caller {
  socket: WebSocket;
  waiting: Delivery;
  wake?: () => void;
}

/** Opens sockets to one gateway for pages, out of reach of their policies and the browser's network rules. */
export class SocketRelay {
  readonly #url: string;
  readonly #sockets = new Map<number, Relayed>();
  readonly #watched = new WeakSet<DrivenPage>();
  #lastId = 0;
  #isStopped = false;

  constructor(gatewayUrl: string) {
    this.#url = gatewayUrl.replace(/^http/, 'ws') + RPC_PATH;
  }

  async open({ page, frame }: Caller, subprotocol: string, origin: string): Promise<number> {
    // The port may be another test's by now.
    if (this.#isStopped) throw new Error('The test gateway is closed.');
    this.#watch(page);
    const socket = new WebSocket(this.#url, subprotocol, { origin, handshakeTimeout: HANDSHAKE_MS });
    const relayed: Relayed = { page, frame, socket, waiting: { frames: [] } };
    const id = ++this.#lastId;
    this.#sockets.set(id, relayed);
    socket.on('message', (data: Buffer) => {
      if (relayed.waiting.frames.push(data.toString('base64')) >= MAX_WAITING) socket.pause();
      relayed.wake?.();
    });
    socket.on('close', (code) => {
      relayed.waiting.closeCode = code;
      relayed.wake?.();
    });
    // The close event follows.
    socket.on('error', () => undefined);
    await once(socket, 'open').catch((error: unknown) => {
      this.#sockets.delete(id);
      throw error;
    });
    return id;
  }

  send(id: number, frame: string): void {
    this.#sockets.get(id)?.socket.send(Buffer.from(frame, 'base64'));
  }

  async receive(id: number): Promise<Delivery> {
    const relayed = this.#sockets.get(id);
    if (!relayed) return { frames: [], closeCode: CloseCode.normal };
    if (relayed.waiting.frames.length === 0 && relayed.waiting.closeCode === undefined) {
      await new Promise<void>((resolve) => (relayed.wake = resolve));
    }
    const delivery = relayed.waiting;
    relayed.waiting = { frames: [] };
    if (delivery.closeCode === undefined) relayed.socket.resume();
    else this.#sockets.delete(id);
    return delivery;
  }

  close(id: number, code: number = CloseCode.normal): void {
    const socket = this.#sockets.get(id)?.socket;
    this.#sockets.delete(id);
    socket?.resume();
    socket?.close(code);
  }

  /** Ends the sessions of a page or a frame, whose own last call is often lost as it unloads. */
  leave(owner: object): void {
    for (const [id, { page, frame }] of this.#sockets) {
      if (owner === page || owner === frame) this.close(id);
    }
  }

  stop(): void {
    this.#isStopped = true;
    for (const id of this.#sockets.keys()) this.close(id);
  }

  #watch(page: DrivenPage): void {
    if (this.#watched.has(page)) return;
    this.#watched.add(page);
    page.on('close', () => this.leave(page));
    page.on('crash', () => this.leave(page));
    page.on('framedetached', (frame) => this.leave(frame));
  }
}
