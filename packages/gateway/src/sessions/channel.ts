import {
  CloseCode,
  GattwayError,
  LIMITS,
  ReplayBuffer,
  failure,
  idOfMalformedRequest,
  isCounted,
  notification,
  parseMessage,
  success,
  weigh,
  type Codec,
  type Frame,
  type Message,
  type RequestId,
  type Result,
  type SiteEcho,
} from '@gattway/protocol';
import type { Admission, ClientSocket } from '../ports.ts';
import type { WorkQueue } from '../work-queue.ts';
import { readInTurns } from './inbox.ts';

/** With this much waiting at the socket, advertisements are dropped. */
const SHED_ABOVE_BYTES = 64 * 1024;
const ACK_EVERY = 128;

export interface ChannelListener {
  message(message: Message): void;
  /** A request has arrived of which only the id can be read. */
  malformed(id: RequestId, error: unknown): void;
  /** The socket has closed. */
  detached(code: number): void;
  /** The channel cannot go on without losing a message. */
  broken(error: unknown): void;
}

/** Answers a hello with an error, and closes the socket. */
export function refuse(socket: ClientSocket, codec: Codec, id: RequestId | null, error: GattwayError): void {
  socket.send(codec.encode(failure(id, error)));
  socket.close(CloseCode.ended);
}

interface Attachment {
  socket: ClientSocket;
  codec: Codec;
  batchLength: number;
  /** Set once the socket has been detached, to learn the code that it closes with. */
  closed?: (code: number) => void;
}

/** A session's two streams of messages: counted, acknowledged, and carried over one socket after another. */
export class Channel {
  readonly #listener: ChannelListener;
  readonly #work: WorkQueue;
  readonly #maxBacklogBytes: number;
  /** Left out when the client does not acknowledge. */
  readonly #replay: ReplayBuffer | undefined;
  #attachment: Attachment | undefined;
  /** What the next frames will carry. */
  #outgoing: Message[] = [];
  #outgoingBytes = 0;
  #received = 0;
  #acknowledged = 0;
  /** A client that has received fewer messages than this cannot resume. */
  #replayFloor = 0;

  constructor(listener: ChannelListener, work: WorkQueue, resumable: boolean, maxBacklogBytes: number) {
    this.#work = work;
    this.#listener = listener;
    this.#maxBacklogBytes = maxBacklogBytes;
    this.#replay = resumable ? new ReplayBuffer() : undefined;
  }

  get isAttached(): boolean {
    return this.#attachment !== undefined;
  }

  get isResumable(): boolean {
    return this.#replay !== undefined;
  }

  /** What the client has yet to take. */
  get backlogBytes(): number {
    return Math.max(this.#replay?.bytes ?? 0, this.#socketBytes);
  }

  get #socketBytes(): number {
    return this.#outgoingBytes + (this.#attachment?.socket.bufferedAmount ?? 0);
  }

  /** Whether a client that has received this many messages can be sent all the rest. */
  canResumeFrom(received: number): boolean {
    return received >= this.#replayFloor && (this.#replay?.acknowledge(received) ?? false);
  }

  /** What has been sent so far may show more than the client is now allowed, so it must not be replayed. */
  forbidReplay(): void {
    this.#replayFloor = this.#replay?.sent ?? 0;
  }

  /** Answers the hello, sends whatever is unacknowledged, and starts to read. */
  attach(
    { socket, codec, hello }: Admission,
    welcome: Omit<Result<'session.hello'>, 'received'> & SiteEcho,
  ): void {
    this.#letGo()?.socket.close(CloseCode.retry);
    const attachment: Attachment = {
      socket,
      codec,
      batchLength: hello.params.batch ? LIMITS.batchLength : 1,
    };
    this.#attachment = attachment;
    this.#acknowledged = this.#received;
    socket.send(codec.encode(success(hello.id, { ...welcome, received: this.#received })));
    this.#outgoing = [...(this.#replay?.unacknowledged ?? [])];
    this.#flush();
    readInTurns(socket, this.#work, {
      frame: (frame) => this.#receive(attachment, frame),
      closed: (code) => {
        if (this.#attachment !== attachment) return attachment.closed?.(code);
        this.#letGo();
        this.#listener.detached(code);
      },
    });
  }

  /** Tells the client why, and closes the socket. `closed` hears the code that the client answers with. */
  dismiss(error: GattwayError | undefined, closed?: (code: number) => void): void {
    if (error && this.#attachment)
      this.#outgoing.push(notification('session.ended', { error: error.toWire() }));
    this.#flush();
    const attachment = this.#letGo();
    if (!attachment) return;
    attachment.closed = closed;
    attachment.socket.close(error ? CloseCode.ended : CloseCode.normal);
  }

  send(message: Message): void {
    if (this.#replay && isCounted(message)) this.#replay.add(message);
    if (this.#attachment) {
      // Everything that this turn of the event loop produces shares a frame, with no timer to wait for.
      if (this.#outgoing.push(message) === 1) setImmediate(() => this.#flush());
      this.#outgoingBytes += weigh(message);
    }
    if (this.backlogBytes > this.#maxBacklogBytes) this.#listener.broken(slowReader());
  }

  /** Drops the message, and returns false, if the client is behind or away. */
  sendIfKeepingUp(message: Message): boolean {
    const isBehind = this.#socketBytes > SHED_ABOVE_BYTES || this.backlogBytes > this.#maxBacklogBytes / 8;
    if (isBehind || !this.#attachment) return false;
    this.send(message);
    return true;
  }

  takeAcknowledgement(received: number): void {
    if (this.#replay?.acknowledge(received) === false) {
      throw new GattwayError(
        'InvalidParams',
        'received: Fewer than acknowledged before, or more than were sent.',
      );
    }
  }

  acknowledge(): void {
    if (!this.#replay || this.#acknowledged === this.#received) return;
    this.#acknowledged = this.#received;
    this.send(notification('session.ack', { received: this.#received }));
  }

  #letGo(): Attachment | undefined {
    const attachment = this.#attachment;
    this.#attachment = undefined;
    this.#outgoing = [];
    this.#outgoingBytes = 0;
    return attachment;
  }

  #flush(): void {
    if (!this.#attachment) return;
    const { socket, codec, batchLength } = this.#attachment;
    const messages = this.#outgoing;
    this.#outgoing = [];
    this.#outgoingBytes = 0;
    for (let start = 0; start < messages.length; start += batchLength) {
      const batch = messages.slice(start, start + batchLength);
      socket.send(codec.encode(batch.length === 1 ? (batch[0] as Message) : batch));
    }
  }

  #take(item: unknown): void {
    let message: Message;
    try {
      message = parseMessage(item);
    } catch (error) {
      const id = idOfMalformedRequest(item);
      if (id === undefined) throw error;
      this.#received++;
      return this.#listener.malformed(id, error);
    }
    if (isCounted(message)) this.#received++;
    this.#listener.message(message);
  }

  *#receive(attachment: Attachment, frame: Frame): Iterable<void> {
    if (this.#attachment !== attachment) return;
    try {
      for (const [index, item] of attachment.codec.decode(frame).entries()) {
        if (index > 0) yield;
        if (this.#attachment !== attachment) return;
        this.#take(item);
      }
      if (this.#received - this.#acknowledged >= ACK_EVERY) this.acknowledge();
    } catch (error) {
      // What cannot be read cannot be counted, so the two ends no longer agree on what arrived.
      this.#listener.broken(error);
    }
  }
}

export function slowReader(): GattwayError {
  return new GattwayError('SlowReader', 'The client fell too far behind, and messages would have been lost.');
}
