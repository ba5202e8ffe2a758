import type { EventEmitter } from 'node:events';
import { Hci, type HciCommands, type HciEvents } from './internals.ts';

const ACL_PACKET = 0x02;
const ACL_HEADER = 5;
const L2CAP_HEADER = 4;
const BOUNDARY_FLAGS = 0x3000;
const CONTINUING = 0x1000;
const FIRST_FLUSHABLE = 0x2000;
/** Whatever noble writes of its own accord goes nowhere. */
const NO_SOCKET = { write(): void {} };

/**
 * noble's `Hci` as a codec of legacy HCI. It builds and parses packets, and fragments and reassembles ACL
 * data. When a packet may be sent is left to the owner, as noble keeps to no command credits and lets
 * one link take every buffer.
 */
export class NobleSeam {
  readonly #hci = new Hci();
  readonly #awaitingFragments: ((fragments: Buffer[]) => void)[] = [];
  readonly #shortStarts = new Map<number, Buffer>();
  readonly #onHole: (handle: number) => void;

  /** `onHole` is called when a link's fragments do not add up to frames, so that some must be missing. */
  constructor(onHole: (handle: number) => void) {
    this.#onHole = onHole;
    this.#hci._socket = NO_SOCKET;
    this.#hci.flushAcl = () => {
      const fragments = this.#hci._aclQueue.splice(0).map(({ packet }) => packet);
      if (fragments.length > 0) this.#awaitingFragments.shift()?.(fragments);
    };
    this.#hci.on('disconnComplete', (handle) => this.forgetFragments(handle));
  }

  get events(): EventEmitter<HciEvents> {
    return this.#hci;
  }

  setFragmentLength(length: number): void {
    // The count of buffers matters only to noble's own flow control, which is not used.
    this.#hci.setAclBuffers(length, 1);
  }

  /** The packet that noble writes for one command. */
  build(write: (hci: HciCommands) => void): Buffer {
    let built: Buffer = Buffer.alloc(0);
    this.#hci._socket = { write: (packet) => (built = packet) };
    try {
      write(this.#hci);
    } finally {
      this.#hci._socket = NO_SOCKET;
    }
    return built;
  }

  /** Calls back in the order of the calls. */
  fragment(handle: number, cid: number, data: Buffer, then: (fragments: Buffer[]) => void): void {
    this.#awaitingFragments.push(then);
    void this.#hci.writeAclDataPkt(handle, cid, data);
  }

  /** Throws if the packet is too short for its kind. */
  receive(packet: Buffer): void {
    if (packet[0] === ACL_PACKET) this.#receiveFragment(packet);
    else this.#hci.onSocketData(packet);
  }

  #receiveFragment(packet: Buffer): void {
    const header = packet.readUInt16LE(1);
    const handle = header & 0x0fff;
    const shortStart = this.#shortStarts.get(handle);
    const continues = (header & BOUNDARY_FLAGS) === CONTINUING;
    const isInFrame = Boolean(shortStart ?? this.#hci._handleBuffers[handle]);
    if (packet.length === ACL_HEADER && continues) return;
    if (continues !== isInFrame) return this.#reportHole(handle);
    if (shortStart) packet = Buffer.concat([shortStart, packet.subarray(ACL_HEADER)]);

    if (!continues || shortStart) {
      // noble needs the whole L2CAP header in the first fragment, and knows only one mark for a first.
      if (packet.length < ACL_HEADER + L2CAP_HEADER) return void this.#shortStarts.set(handle, packet);
      this.#shortStarts.delete(handle);
      packet.writeUInt16LE(handle | FIRST_FLUSHABLE, 1);
    }
    this.#hci.onSocketData(packet);

    // noble would add to a frame that has overrun its stated length for ever. In one packet, that is the
    // device's own mistake. Over several, the end of one frame and the start of the next may be missing.
    const partial = this.#hci._handleBuffers[handle];
    if (!partial || partial.data.length <= partial.length) return;
    if (continues) this.#reportHole(handle);
    else this.forgetFragments(handle);
  }

  #reportHole(handle: number): void {
    this.forgetFragments(handle);
    this.#onHole(handle);
  }

  forgetFragments(handle: number): void {
    this.#shortStarts.delete(handle);
    if (this.#hci._handleBuffers[handle]) delete this.#hci._handleBuffers[handle];
  }
}
