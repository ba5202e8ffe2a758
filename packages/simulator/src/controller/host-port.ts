import { Duplex } from 'node:stream';
import type { Field } from '../bytes.ts';
import { eventPacket, H4Reader, HciEvent } from '../hci.ts';
import type { PacketLosses } from '../packet-loss.ts';

/** Events that no mask holds back. */
const UNMASKABLE: number[] = [HciEvent.commandComplete, HciEvent.commandStatus, HciEvent.completedPackets];
/** A host that leaves this many bytes unread is not listened to until it reads again. */
const MAX_UNREAD = 256 * 1024;

interface Handlers {
  /** One turn of the controller, with the packets that have come since the last. */
  turn(packets: Buffer[]): void;
  framingLost(message: string): void;
  closed(): void;
}

/**
 * The controller's side of the wire to one host. All work happens in turns, one per round of the event
 * loop: the host is never called from within its own write, and a busy link starves nobody.
 */
export class HostPort {
  readonly stream: Duplex;
  /** The host is not reading, so whatever can wait should. */
  congested = false;
  eventMask = 0n;
  leEventMask = 0n;
  losses: PacketLosses | undefined;
  #inbox: Buffer[] = [];
  #outbox: Buffer[] = [];
  #nextTurn: NodeJS.Immediate | undefined;
  readonly #handlers: Handlers;

  constructor(handlers: Handlers) {
    this.#handlers = handlers;
    const reader = new H4Reader();
    let heldWrite: (() => void) | undefined;
    this.stream = new Duplex({
      read: () => {
        if (heldWrite) process.nextTick(heldWrite);
        heldWrite = undefined;
        if (!this.congested) return;
        this.congested = false;
        this.wake();
      },
      write: (chunk: Buffer, _encoding, done) => {
        try {
          for (const packet of reader.read(chunk)) {
            if (!this.losses?.takes(packet, 'to-controller')) this.#inbox.push(packet);
          }
        } catch (error) {
          handlers.framingLost((error as Error).message);
        }
        this.wake();
        if (this.stream.readableLength > MAX_UNREAD) heldWrite = done;
        else done();
      },
      final: (done) => {
        done();
        setImmediate(() => this.stream.destroy());
      },
      destroy: (error, done) => {
        clearImmediate(this.#nextTurn);
        handlers.closed();
        done(error);
      },
    });
  }

  resetMasks(): void {
    this.eventMask = 0x1fff_ffff_ffffn;
    this.leEventMask = 0x1fn;
  }

  send(packet: Buffer): void {
    if (!this.losses?.takes(packet, 'to-host')) this.#outbox.push(packet);
    this.wake();
  }

  event(code: number, ...fields: Field[]): void {
    if (UNMASKABLE.includes(code) || allows(this.eventMask, code)) this.send(eventPacket(code, ...fields));
  }

  leEvent(code: number, ...fields: Field[]): void {
    if (this.reports(code)) this.event(HciEvent.le, code, ...fields);
  }

  /** Whether the masks let an LE event through. */
  reports(code: number): boolean {
    return allows(this.eventMask, HciEvent.le) && allows(this.leEventMask, code);
  }

  discardOutput(): void {
    this.#outbox = [];
  }

  wake(): void {
    if (!this.stream.destroyed) this.#nextTurn ??= setImmediate(() => this.#turn());
  }

  #turn(): void {
    this.#nextTurn = undefined;
    this.#handlers.turn(this.#inbox.splice(0));
    if (this.#outbox.length === 0 || this.stream.destroyed) return;
    // Set first: a flowing stream may call `read` before `push` returns.
    this.congested = true;
    if (this.stream.push(Buffer.concat(this.#outbox.splice(0)))) this.congested = false;
  }
}

function allows(mask: bigint, code: number): boolean {
  return ((mask >> BigInt(code - 1)) & 1n) === 1n;
}
