import type { EventEmitter } from 'node:events';
import { Hci, type HciCommands, type HciEvents } from './internals.ts';

const ACL_PACKET = 0x02;
const BOUNDARY_FLAGS = 0x30;
const FIRST_FLUSHABLE = 0x20;

/**
 * noble's `Hci` on a socket of ours. noble builds and parses packets, and fragments and reassembles ACL
 * data. When a packet may be sent is left to the owner, as noble keeps to no command credits and lets
 * one link take every buffer.
 */
export class NobleSeam {
  private readonly hci = new Hci();
  private readonly awaitingFragments: ((fragments: Buffer[]) => void)[] = [];

  /** `onCommand` gets the commands that noble sends of its own accord, while it brings the adapter up. */
  constructor(onCommand: (packet: Buffer) => void) {
    this.hci._socket = { write: onCommand };
    this.hci.flushAcl = () => {
      const fragments = this.hci._aclQueue.splice(0).map(({ packet }) => packet);
      if (fragments.length > 0) this.awaitingFragments.shift()?.(fragments);
    };
    this.hci.on('disconnComplete', (handle) => delete this.hci._handleBuffers[handle]);
  }

  get events(): EventEmitter<HciEvents> {
    return this.hci;
  }

  get publicAddress(): string | undefined {
    return this.hci.address;
  }

  /** How many ACL packets the controller can hold, once it has said so. */
  get bufferCount(): number | undefined {
    const buffers = this.hci._aclBuffers;
    return buffers?.length && buffers.num ? buffers.num : undefined;
  }

  assumeBuffers(length: number, count: number): void {
    this.hci.setAclBuffers(length, count);
  }

  /** The packet that noble writes for one command. */
  build(write: (hci: HciCommands) => void): Buffer {
    const socket = this.hci._socket;
    let built: Buffer = Buffer.alloc(0);
    this.hci._socket = { write: (packet) => (built = packet) };
    try {
      write(this.hci);
    } finally {
      this.hci._socket = socket;
    }
    return built;
  }

  /** Calls back in the order of the calls. */
  fragment(handle: number, cid: number, data: Buffer, then: (fragments: Buffer[]) => void): void {
    this.awaitingFragments.push(then);
    void this.hci.writeAclDataPkt(handle, cid, data);
  }

  /** Throws a RangeError if the packet is too short for its kind. */
  receive(packet: Buffer): void {
    if (packet[0] !== ACL_PACKET) return this.hci.onSocketData(packet);

    // Some virtual controllers pass on the sender's "first, not flushable", which noble would drop.
    const flags = packet.readUInt8(2);
    if (!(flags & BOUNDARY_FLAGS)) packet[2] = flags | FIRST_FLUSHABLE;
    const handle = packet.readUInt16LE(1) & 0x0fff;
    const partials = this.hci._handleBuffers;
    if (partials[handle] && packet.readUInt8(2) & FIRST_FLUSHABLE) delete partials[handle];
    this.hci.onSocketData(packet);

    // noble would add to a frame that has overrun its stated length for ever.
    const partial = partials[handle];
    if (partial && partial.data.length > partial.length) delete partials[handle];
  }
}
