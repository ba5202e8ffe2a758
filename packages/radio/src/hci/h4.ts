import { hex } from '../errors.ts';

export const PacketType = { command: 0x01, acl: 0x02, sco: 0x03, event: 0x04, iso: 0x05 } as const;

const EMPTY = Buffer.alloc(0);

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
