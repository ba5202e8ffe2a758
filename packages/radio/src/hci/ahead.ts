// Data that a host sends ahead to a relay beside the controller, so that a free buffer is filled again without a
// round trip. These two packets are Gattway's own, and never reach a controller. docs/internals/protocol.md explains them.

export const AheadType = { hold: 0xf0, release: 0xf1 } as const;
/** The type, a handle and a count of completed packets. */
export const AHEAD_BYTES = 9;
/** For one link. It covers a round trip of about 20 ms. */
export const MAX_AHEAD = 32;

export function aheadPacket(type: number, handle: number, completions: number): Buffer {
  const packet = Buffer.alloc(AHEAD_BYTES, type);
  packet.writeUInt16LE(handle, 1);
  packet.writeUIntLE(completions, 3, 6);
  return packet;
}

export function completionsOf(packet: Buffer): number {
  return packet.readUIntLE(3, 6);
}

/** The handles and counts of a Number Of Completed Packets event. */
export function* completedPackets(event: Buffer): Generator<[handle: number, count: number]> {
  const end = Math.min(event.length, 4 + 4 * (event[3] ?? 0));
  for (let at = 4; at + 4 <= end; at += 4) yield [event.readUInt16LE(at), event.readUInt16LE(at + 2)];
}
