import { hex } from '../errors.ts';
import { EventCode, Opcode, Status } from './codes.ts';

export const PacketType = { command: 0x01, acl: 0x02, sco: 0x03, event: 0x04, iso: 0x05 } as const;

export const HANDLE_MASK = 0x0fff;

const EMPTY = Buffer.alloc(0);

export function commandPacket(opcode: number, parameters: Iterable<number> = []): Buffer {
  const bytes = [...parameters];
  return Buffer.of(PacketType.command, opcode & 0xff, opcode >> 8, bytes.length, ...bytes);
}

export function isDisconnection(packet: Buffer): boolean {
  const isEvent = packet[0] === PacketType.event && packet[1] === EventCode.disconnectionComplete;
  return isEvent && packet.length >= 6 && packet[3] === Status.success;
}

/** Cuts a controller's byte stream into packets (Core Vol 4, Part A). It never holds more than one. */
export class H4Reader {
  #rest: Buffer = EMPTY;

  /** Throws at a byte that starts no packet, since the stream cannot be followed from there. */
  *read(chunk: Buffer): Generator<Buffer> {
    const bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk;
    let start = 0;
    while (start < bytes.length) {
      const end = start + packetLength(bytes, start);
      if (end > bytes.length) break;
      yield bytes.subarray(start, end);
      start = end;
    }
    this.#rest = start < bytes.length ? bytes.subarray(start) : EMPTY;
  }

  /**
   * Picks the awaited answers out of bytes that may begin anywhere in a packet, and skips the rest.
   * A packet begins where an answer ends, so `read` can take over after any of them.
   */
  *findAnswers(chunk: Buffer, isAwaited: (opcode: number) => boolean): Generator<Buffer> {
    const bytes = Buffer.concat([this.#rest, chunk]);
    let afterAnswer: number | undefined;
    let start = 0;
    while (start < bytes.length) {
      const length = answerLength(bytes.subarray(start), isAwaited);
      if (start + length > bytes.length) break;
      if (length === 0) start++;
      else {
        yield bytes.subarray(start, start + length);
        afterAnswer = start += length;
      }
    }
    this.#rest = bytes.subarray(afterAnswer ?? start);
  }
}

/** 0 if the bytes begin no awaited answer, and infinite while that cannot be told. */
function answerLength(bytes: Buffer, isAwaited: (opcode: number) => boolean): number {
  const [type, code, length = 0] = bytes;
  if (type !== PacketType.event) return 0;
  if (code === undefined) return Infinity;
  if (code !== EventCode.commandComplete && code !== EventCode.commandStatus) return 0;
  const opcodeAt = code === EventCode.commandComplete ? 4 : 5;
  if (bytes.length < opcodeAt + 2) return Infinity;
  const opcode = bytes.readUInt16LE(opcodeAt);
  const returnsNothing =
    code === EventCode.commandStatus || opcode === Opcode.none || opcode === Opcode.reset;
  if (length < opcodeAt - 1 || (returnsNothing && length > 4)) return 0;
  return opcode === Opcode.none || isAwaited(opcode) ? 3 + length : 0;
}

/** Infinite while the header is incomplete. */
function packetLength(bytes: Buffer, start: number): number {
  const available = bytes.length - start;
  const type = bytes.readUInt8(start);
  switch (type) {
    case PacketType.event:
      return available < 3 ? Infinity : 3 + bytes.readUInt8(start + 2);
    case PacketType.acl:
      return available < 5 ? Infinity : 5 + bytes.readUInt16LE(start + 3);
    case PacketType.sco:
      return available < 4 ? Infinity : 4 + bytes.readUInt8(start + 3);
    case PacketType.iso:
      return available < 5 ? Infinity : 5 + (bytes.readUInt16LE(start + 3) & 0x3fff);
    default:
      throw new Error(`${hex(type)} starts no H4 packet`);
  }
}
