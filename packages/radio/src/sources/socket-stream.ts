import { constants } from 'node:os';
import { Duplex } from 'node:stream';
import { HANDLE_MASK, isDisconnection, PacketType } from '../hci/h4.ts';
import { errnoOf, type HciSocket } from './hci-socket.ts';

/** More than the kernel's buffer holds, so only a controller that outruns this process reaches it. */
const MAX_UNDELIVERED = 32_768;

/**
 * The packets of a bound socket, with none missing: if the kernel has dropped one, the stream fails.
 * All that wait make one chunk, so that they are known before more data is sent.
 */
export class SocketStream extends Duplex {
  readonly #socket: HciSocket;
  readonly #undelivered: Buffer[] = [];
  /** The handles of the links whose end is among the undelivered packets. */
  readonly #ended = new Set<number>();
  #delivery: NodeJS.Immediate | undefined;

  constructor(socket: HciSocket) {
    super();
    this.#socket = socket;
    socket.onReadable(() => this.#deliverSoon());
  }

  override _read(): void {}

  override _write(packet: Buffer, _encoding: string, done: () => void): void {
    try {
      if (!this.#isForEndedLink(packet)) this.#socket.write(packet);
    } catch (error) {
      this.#fail(error);
    }
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearImmediate(this.#delivery);
    this.#socket.close();
    done(error);
  }

  /** The host has yet to hear of such an end, and the controller may have given the handle to another device. */
  #isForEndedLink(packet: Buffer): boolean {
    if (packet[0] !== PacketType.acl) return false;
    this.#drain();
    if (this.#undelivered.length > 0) this.#deliverSoon();
    return this.#ended.has(packet.readUInt16LE(1) & HANDLE_MASK);
  }

  /** koffi calls back outside Node's callback scope, where promise handlers would be left waiting. */
  #deliverSoon(): void {
    this.#delivery ??= setImmediate(() => {
      this.#delivery = undefined;
      try {
        this.#drain();
      } catch (error) {
        return this.#fail(error);
      }
      this.#ended.clear();
      if (this.#undelivered.length > 0) this.push(Buffer.concat(this.#undelivered.splice(0)));
    });
  }

  #drain(): void {
    const countBefore = this.#undelivered.length;
    for (let packet = this.#socket.read(); packet; packet = this.#socket.read()) {
      if (this.#undelivered.push(packet) > MAX_UNDELIVERED)
        throw new Error('it sends faster than it is read');
      if (isDisconnection(packet)) this.#ended.add(packet.readUInt16LE(4) & HANDLE_MASK);
    }
    // The kernel does not say where the gap is, so none of the packets that were read with it is delivered.
    const drops = this.#undelivered.length > countBefore ? this.#socket.countDrops() : 0;
    if (drops > 0) throw new Error(`the kernel dropped ${drops} packets that were not read in time`);
  }

  /** EPIPE is how the kernel says that the adapter was removed. */
  #fail(error: unknown): void {
    this.destroy(errnoOf(error) === constants.errno.EPIPE ? undefined : (error as Error));
  }
}
