import { PacketType } from '../hci/h4.ts';
import type { Direction } from '../options.ts';

/** Commands with a key among their parameters, and how many bytes come before it. */
const KEY_IN_COMMAND: Record<number, number> = {
  0x2017: 0, // LE Encrypt
  0x2019: 2, // LE Enable Encryption
  0x201a: 2, // LE Long Term Key Request Reply
  0x2027: 7, // LE Add Device To Resolving List
};
const COMMAND_HEADER = 4;
const ACL_HEADER = 5;
const CONTINUING = 1;
const SMP_CHANNEL = 6;
/** L2CAP's length and channel, and then SMP's code. */
const FRAME_HEAD = 5;
/**
 * Pairing Request, Response and Failed, Identity Address Information and Security Request. The others hold
 * keys, or values from which the key of a legacy pairing or a passkey can be worked out.
 */
const HARMLESS_SMP_CODES = [0x01, 0x02, 0x05, 0x09, 0x0b];

/** The L2CAP frame that is under way on one link, in one direction. */
interface Frame {
  head: Buffer;
  seen: number;
}

/** Blanks the keys in HCI packets. */
export class Redactor {
  /** A handle has 12 bits, which bounds this. */
  readonly #frames = new Map<string, Frame>();

  /** Changes `packet` in place. */
  redact(packet: Buffer, direction: Direction): void {
    if (packet[0] === PacketType.acl && packet.length > ACL_HEADER)
      return this.#redactData(packet, direction);
    if (packet[0] !== PacketType.command || packet.length < COMMAND_HEADER) return;
    const offset = KEY_IN_COMMAND[packet.readUInt16LE(1)];
    if (offset !== undefined) packet.subarray(COMMAND_HEADER + offset).fill(0);
  }

  #redactData(packet: Buffer, direction: Direction): void {
    const header = packet.readUInt16LE(1);
    const link = `${direction} ${header & 0x0fff}`;
    const data = packet.subarray(ACL_HEADER);
    const continues = ((header >> 12) & 3) === CONTINUING;
    const frame = continues ? this.#frames.get(link) : { head: Buffer.alloc(FRAME_HEAD), seen: 0 };
    // A fragment whose start was lost could be part of anything.
    if (!frame) return void data.fill(0);

    const inHead = frame.seen < FRAME_HEAD ? data.copy(frame.head, frame.seen) : 0;
    frame.seen += data.length;
    const missing = frame.seen < 2 ? Infinity : 4 + frame.head.readUInt16LE(0) - frame.seen;
    if (missing > 0) this.#frames.set(link, frame);
    else this.#frames.delete(link);
    const isSmp = frame.head.readUInt16LE(2) === SMP_CHANNEL;
    const isSecret = isSmp && !HARMLESS_SMP_CODES.includes(frame.head.readUInt8(4));
    if (isSecret || (continues && missing < 0)) data.subarray(inHead).fill(0);
  }
}
