import { AHEAD_BYTES, AheadType, completedPackets, completionsOf } from '../hci/ahead.ts';
import { EventCode, LeEventCode, Status } from '../hci/codes.ts';
import { handleOf } from '../hci/command-queue.ts';
import { HANDLE_MASK, isDisconnection, PacketType } from '../hci/h4.ts';
import { HeldPackets } from './held-packets.ts';
import { Shedding } from './shedding.ts';

/** Of bytes that the host has yet to read. Beyond the first, advertisements are shed. */
const CONGESTED_BYTES = 256 * 1024;
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;

export interface RelayEnds {
  maxFrameBytes: number;
  /** A frame holds whole packets. */
  toHost(frame: Buffer): void;
  toController(packet: Buffer): void;
  /** Something other than an advertisement would be lost. */
  fail(reason: string): void;
}

/**
 * Carries H4 between a controller and a host that is some way off. With what it writes, the host says how much it
 * had read. So the relay knows what was meant for a link that has ended, whose handle may now be another device's.
 */
export class H4Relay {
  readonly #ends: RelayEnds;
  readonly #shedding = new Shedding();
  readonly #held = new HeldPackets((packet) => this.#ends.toController(packet));
  /** By handle: where the last event that began or ended its link is, in the bytes to the host. */
  readonly #changedAt = new Map<number, number>();
  #sent = 0;
  #read = 0;

  constructor(ends: RelayEnds) {
    this.#ends = ends;
  }

  fromController(packets: Buffer[]): void {
    const frame: Buffer[] = [];
    let frameStart = this.#sent;
    const flush = (): void => {
      if (frame.length > 0) this.#ends.toHost(Buffer.concat(frame.splice(0)));
      frameStart = this.#sent;
    };
    for (const packet of packets) {
      const unread = this.#sent - this.#read;
      if (this.#shedding.mayShed(packet) && unread > CONGESTED_BYTES) continue;
      if (unread > MAX_UNREAD_BYTES)
        return this.#ends.fail('The gateway does not keep up with the controller.');
      // A host counts a frame as read once it has begun it, so such an event must come first in its frame.
      const changed = changedHandle(packet);
      if (changed !== undefined || this.#sent - frameStart + packet.length > this.#ends.maxFrameBytes)
        flush();
      if (changed !== undefined) {
        this.#changedAt.set(changed, this.#sent);
        this.#held.drop(changed);
      } else if (packet[0] === PacketType.event && packet[1] === EventCode.completedPackets) {
        for (const [handle, count] of completedPackets(packet)) this.#held.complete(handle, count);
      }
      frame.push(packet);
      this.#sent += packet.length;
    }
    this.#held.releaseDue();
    flush();
  }

  /** `read` is how many bytes the host had read when it wrote these. Throws unless they are whole packets. */
  fromHost(read: number, bytes: Buffer): void {
    if (read < this.#read || read > this.#sent) throw new Error('it has lost count of the bytes');
    this.#read = read;
    for (const packet of hostPackets(bytes)) {
      const isCommand = packet[0] === PacketType.command;
      const handle = isCommand ? handleOf({ packet }) : packet.readUInt16LE(1) & HANDLE_MASK;
      if (handle === undefined) this.#ends.toController(packet);
      else if (read > (this.#changedAt.get(handle) ?? -1)) this.#toLink(handle, packet);
      else if (isCommand) this.fromController([unknownConnection(packet)]);
    }
  }

  #toLink(handle: number, packet: Buffer): void {
    if (packet[0] === AheadType.hold)
      this.#held.hold(handle, completionsOf(packet), packet.subarray(AHEAD_BYTES));
    else if (packet[0] === AheadType.release) this.#held.release(handle, completionsOf(packet));
    else this.#ends.toController(packet);
  }
}

/** A new link counts too, since a controller may fail to report the end of the last. */
function changedHandle(packet: Buffer): number | undefined {
  if (isDisconnection(packet)) return packet.readUInt16LE(4) & HANDLE_MASK;
  if (packet[0] !== PacketType.event || packet[1] !== EventCode.le || packet.length < 7) return undefined;
  const isConnection =
    packet[3] === LeEventCode.connectionComplete || packet[3] === LeEventCode.enhancedConnectionComplete;
  return isConnection && packet[4] === Status.success ? packet.readUInt16LE(5) & HANDLE_MASK : undefined;
}

function* hostPackets(bytes: Buffer): Generator<Buffer> {
  for (let start = 0, end; start < bytes.length; start = end) {
    const data = bytes[start] === AheadType.hold ? start + AHEAD_BYTES : start;
    if (bytes[start] === PacketType.command) end = start + 4 + bytes.readUInt8(start + 3);
    else if (bytes[start] === AheadType.release) end = start + AHEAD_BYTES;
    else if (bytes[data] === PacketType.acl) end = data + 5 + bytes.readUInt16LE(data + 3);
    else throw new Error('it sent neither a command nor data');
    if (end > bytes.length) throw new Error('it sent part of a packet');
    yield bytes.subarray(start, end);
  }
}

/** What the controller would have answered before it gave the handle away. */
function unknownConnection(command: Buffer): Buffer {
  const opcode = command.subarray(1, 3);
  return Buffer.of(PacketType.event, EventCode.commandStatus, 4, Status.unknownConnection, 1, ...opcode);
}
