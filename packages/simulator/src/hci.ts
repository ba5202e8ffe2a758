// The numbers and packet layouts of the Host Controller Interface (Core Specification, Vol 4, Part E).
import { type Field, hex, pack } from './bytes.ts';

export const PacketType = { command: 0x01, acl: 0x02, event: 0x04 } as const;

export const HciEvent = {
  disconnectionComplete: 0x05,
  encryptionChange: 0x08,
  remoteVersion: 0x0c,
  commandComplete: 0x0e,
  commandStatus: 0x0f,
  hardwareError: 0x10,
  completedPackets: 0x13,
  bufferOverflow: 0x1a,
  keyRefresh: 0x30,
  le: 0x3e,
} as const;

export const LeEvent = {
  connectionComplete: 0x01,
  advertisingReport: 0x02,
  connectionUpdate: 0x03,
  remoteFeatures: 0x04,
  parameterRequest: 0x06,
  dataLengthChange: 0x07,
  enhancedConnectionComplete: 0x0a,
  phyUpdate: 0x0c,
  extendedAdvertisingReport: 0x0d,
} as const;

export const Status = {
  success: 0x00,
  unknownCommand: 0x01,
  unknownConnection: 0x02,
  keyMissing: 0x06,
  memoryFull: 0x07,
  connectionTimeout: 0x08,
  connectionLimit: 0x09,
  connectionExists: 0x0b,
  disallowed: 0x0c,
  unsupportedValue: 0x11,
  invalidParameters: 0x12,
  remoteTerminated: 0x13,
  localTerminated: 0x16,
  unsupportedRemoteFeature: 0x1a,
  responseTimeout: 0x22,
  unacceptableParameters: 0x3b,
  micFailure: 0x3d,
  notEstablished: 0x3e,
} as const;

export const RESET_OPCODE = 0x0c03;

export function eventPacket(code: number, ...fields: Field[]): Buffer {
  const parameters = pack(...fields);
  return Buffer.concat([Buffer.from([PacketType.event, code, parameters.length]), parameters]);
}

/** Cuts an L2CAP PDU into the ACL packets that a controller hands its host. */
export function aclPackets(handle: number, channel: number, pdu: Buffer, maxLength: number): Buffer[] {
  const frame = Buffer.allocUnsafe(4 + pdu.length);
  frame.writeUInt16LE(pdu.length, 0);
  frame.writeUInt16LE(channel, 2);
  frame.set(pdu, 4);
  const packets = [];
  for (let offset = 0; offset < frame.length; offset += maxLength) {
    const length = Math.min(maxLength, frame.length - offset);
    const packet = Buffer.allocUnsafe(5 + length);
    packet[0] = PacketType.acl;
    packet.writeUInt16LE(handle | (offset === 0 ? 0x2000 : 0x1000), 1);
    packet.writeUInt16LE(length, 3);
    frame.copy(packet, 5, offset, offset + length);
    packets.push(packet);
  }
  return packets;
}

/** Finds the packets in the H4 byte stream from a host. */
export class H4Reader {
  #rest = Buffer.alloc(0);

  /** Throws when the stream has lost its framing, and starts afresh with the next chunk. */
  *read(chunk: Buffer): Generator<Buffer> {
    let bytes = Buffer.concat([this.#rest, chunk]);
    this.#rest = Buffer.alloc(0);
    for (let size = packetSize(bytes); size <= bytes.length; size = packetSize(bytes)) {
      yield bytes.subarray(0, size);
      bytes = bytes.subarray(size);
    }
    this.#rest = bytes;
  }
}

function packetSize(bytes: Buffer): number {
  const type = bytes[0];
  if (type === undefined) return Infinity;
  if (type === PacketType.command) return bytes.length < 4 ? Infinity : 4 + bytes.readUInt8(3);
  if (type === PacketType.acl) return bytes.length < 5 ? Infinity : 5 + bytes.readUInt16LE(3);
  throw new Error(`The host sent the unknown packet type ${hex(type, 2)}`);
}
